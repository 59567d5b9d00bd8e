"""MATLAB's .mat, of versions 4 to 7.3."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from myopipe.formats import limits, nesting
from myopipe.formats.table import Options, Variables

_HEADER_BYTES = 128
_COMPRESSED = 15


def load(path: Path, options: Options) -> Variables:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if header.startswith((b"MATLAB 7.3", b"\x89HDF")):
            from myopipe.formats.readers import hdf5

            return hdf5.load(path, options, is_matlab=True)
        if header.endswith((b"IM", b"MI")):
            limits.check_expansion(path, sum(_sizes(file, "<II" if header.endswith(b"IM") else ">II")))
    from scipy.io import loadmat

    content = loadmat(path)
    return Variables("MATLAB", nesting.flatten(((n, v) for n, v in content.items() if n[:2] != "__"), _opened))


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
        return []
    if value.dtype.kind not in "OV":
        return value
    vector = nesting.merged(list(value.flat))
    return nesting.numbered(value.shape, value.flat) if vector is None else vector
