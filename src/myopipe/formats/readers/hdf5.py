"""HDF5 files of plain arrays, which include MATLAB's version 7.3."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from myopipe.formats import limits
from myopipe.formats.interpret.variables import tabulate
from myopipe.formats.table import Options, Table


def load(path: Path, options: Options, format_name: str = "HDF5") -> Table:
    with h5py.File(path, "r", locking=False) as file:
        items: dict[str, Any] = {"": file}
        file.visititems(items.__setitem__)  # follows no link to another file
        datasets = {name: item for name, item in items.items() if _is_stored_here(item)}
        limits.check_expansion(path, sum(dataset.nbytes for dataset in datasets.values()))
        variables = {}
        for name, item in items.items():
            if name.startswith("#"):  # MATLAB's store for the contents of cells
                continue
            name = name.replace("/", ".")
            for attribute, value in item.attrs.items():
                if not attribute.startswith(("MATLAB", "H5")):
                    variables[f"{name}.{attribute}"] = _plain(np.asarray(value))
            if _is_stored_here(item):
                array = _value(item, file)
                variables |= {f: array[f] for f in array.dtype.names} if array.dtype.names else {name: array}
    return tabulate(format_name, variables, options)


def _is_stored_here(item: Any) -> bool:
    return isinstance(item, h5py.Dataset) and item.shape is not None and not (item.is_virtual or item.external)


def _is_matlab_text(item: Any) -> bool:
    return _is_stored_here(item) and item.attrs.get("MATLAB_class") in (b"char", "char")


def _plain(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind == "O" and all(isinstance(item, str | bytes) for item in array.flat):
        return np.array([item.decode() if isinstance(item, bytes) else item for item in array.flat])
    return array


def _value(dataset: Any, file: Any) -> np.ndarray:
    array = np.asarray(dataset[()])
    if _is_matlab_text(dataset):
        return np.array(["".join(map(chr, row)) for row in np.atleast_2d(array.T)])
    if h5py.check_ref_dtype(dataset.dtype):
        entries = [file[reference] for reference in array.flat]
        if all(_is_matlab_text(entry) and entry.size < 1000 for entry in entries):
            return np.array([_value(entry, file)[0] for entry in entries])
    return _plain(array)
