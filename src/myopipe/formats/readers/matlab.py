"""MATLAB's .mat, of versions 4 to 7.3."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.formats import limits, nesting
from myopipe.formats.readers import labchart_mat
from myopipe.formats.table import Options, Table, Variables, listing

_HEADER_BYTES = 128
_COMPRESSED = 15


def load(path: Path, options: Options) -> Table | Variables:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if header.startswith((b"MATLAB 7.3", b"\x89HDF")):
            from myopipe.formats.readers import hdf5

            found = hdf5.load(path, options, is_matlab=True)
            return _as_exported(found) if isinstance(found, Variables) else found
        if header.endswith((b"IM", b"MI")):
            limits.check_expansion(path, sum(_sizes(file, "<II" if header.endswith(b"IM") else ">II")))
    from scipy.io import loadmat
    from scipy.io.matlab import MatlabOpaque

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy calls every object "None", and warns if there are two
        content = loadmat(path)
    if isinstance(objects := content.get("None"), MatlabOpaque):
        content[objects["s0"][0].decode(errors="replace")] = content.pop("None")
    arrays = nesting.flatten(((name, value) for name, value in content.items() if name[:2] != "__"), _opened)
    return _as_exported(Variables("MATLAB", arrays))


def _as_exported(variables: Variables) -> Variables:
    if labchart_mat.recognises(variables.arrays):
        return labchart_mat.blocks(variables.arrays)
    return _with_objects_noted(variables)


def _with_objects_noted(variables: Variables) -> Variables:
    """MATLAB does not publish how it stores its objects, so only MATLAB can read them."""
    if names := [name for name, array in variables.arrays.items() if array is nesting.UNREAD]:
        variables.arrays = {name: array for name, array in variables.arrays.items() if array is not nesting.UNREAD}
        problem = (
            f"cannot read {listing(names, 4)}: a table, timetable, string, categorical, sparse matrix or other object. "
            "In MATLAB, convert it with table2array, cellstr or full, or save it with writetable"
        )
        if not any(array.dtype.kind in "iuf" and array.size > 1 for array in variables.arrays.values()):
            raise MyopipeError(f"{problem}.")
        variables.notes.append(problem)
    return variables


def _sizes(file: BinaryIO, tag: str) -> Iterator[int]:
    """The bytes that each variable takes once unpacked, which its own first bytes tell."""
    while len(start := file.read(8)) == 8:
        kind, size = struct.unpack(tag, start)
        following = file.tell() + size
        if kind == _COMPRESSED:
            _, size = struct.unpack(tag, zlib.decompressobj().decompress(file.read(min(size, 4096)), 8))
        yield size
        file.seek(following)


def _opened(value: Any) -> np.ndarray | nesting.Members:
    if isinstance(value, np.void):  # one element of a struct array
        return [(name, value[name]) for name in value.dtype.names or ()]
    if type(value) is not np.ndarray:  # sparse matrices, functions and objects
        return nesting.UNREAD
    if value.dtype.kind not in "OV":
        return value
    vector = nesting.merged(list(value.flat))
    return nesting.numbered(value.shape, value.flat) if vector is None else vector
