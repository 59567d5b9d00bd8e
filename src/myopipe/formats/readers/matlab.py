"""MATLAB's .mat, of versions 4 to 7.3."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from myopipe.formats import limits
from myopipe.formats.interpret.variables import tabulate
from myopipe.formats.table import Options, Table

_HEADER_BYTES = 128
_COMPRESSED = 15


def load(path: Path, options: Options) -> Table:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if header.startswith((b"MATLAB 7.3", b"\x89HDF")):
            from myopipe.formats.readers import hdf5

            return hdf5.load(path, options, "MATLAB 7.3")
        if header.endswith((b"IM", b"MI")):
            limits.check_expansion(path, sum(_sizes(file, "<II" if header.endswith(b"IM") else ">II")))
    from scipy.io import loadmat

    content = {name: v for name, v in loadmat(path, simplify_cells=True).items() if not name.startswith("__")}
    return tabulate("MATLAB", dict(_flatten(content)), options)


def _sizes(file: BinaryIO, tag: str) -> Iterator[int]:
    """The bytes that each variable takes once unpacked, which its own first bytes tell."""
    while len(start := file.read(8)) == 8:
        kind, size = struct.unpack(tag, start)
        following = file.tell() + size
        if kind == _COMPRESSED:
            _, size = struct.unpack(tag, zlib.decompressobj().decompress(file.read(min(size, 4096)), 8))
        yield size
        file.seek(following)


def _flatten(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
            continue
        array = np.asarray(value, dtype=object if isinstance(value, list) else None)
        is_text = array.dtype.kind == "O" and all(isinstance(item, str) for item in array.flat)
        yield prefix + name, array.astype(str) if is_text else array
