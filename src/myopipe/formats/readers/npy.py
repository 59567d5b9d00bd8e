"""NumPy's .npy and .npz. Pickled objects are refused."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from myopipe.errors import MyopipeError
from myopipe.formats import limits, nesting
from myopipe.formats.table import Options, Variables


def load(path: Path, options: Options) -> Variables:
    variables: dict[str, np.ndarray] = {}
    if path.suffix.lower() == ".npz":
        limits.check_archive(path)
        with zipfile.ZipFile(path) as archive:
            nesting.check_count(len(archive.namelist()))
            for name in archive.namelist():
                with archive.open(name) as member:
                    variables |= _arrays(name.removesuffix(".npy"), member, path)
    else:
        with path.open("rb") as file:
            variables = _arrays("", file, path)
    return Variables("NumPy", variables)


def _arrays(name: str, file: IO[bytes], path: Path) -> dict[str, np.ndarray]:
    is_first_version = npy_format.read_magic(file) == (1, 0)
    read_header = npy_format.read_array_header_1_0 if is_first_version else npy_format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise MyopipeError("holds pickled objects, which could run code. Save plain arrays of numbers or text.")
    limits.check_expansion(path, math.prod(shape) * dtype.itemsize)
    file.seek(0)
    array = npy_format.read_array(file, allow_pickle=False)
    return {field: array[field] for field in dtype.names} if dtype.names else {name: array}
