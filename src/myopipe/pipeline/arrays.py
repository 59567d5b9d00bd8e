"""Arrays and tables on disk, written and read a piece at a time."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from myopipe.support.names import natural_order


class ArrayWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.rows = 0
        self.checksum = 0

    def append(self, block: np.ndarray) -> None:
        if not self._file.tell():
            self._row_shape, self._dtype = block.shape[1:], block.dtype
            self.write_header()
        data = np.ascontiguousarray(block, self._dtype).reshape(-1).view(np.uint8).data
        self._file.write(data)
        self.rows += len(block)
        self.checksum = zlib.crc32(data, self.checksum)

    def write_header(self) -> None:
        """NumPy pads the header so that the first axis can grow without moving the data."""
        self._file.seek(0)
        header = {"descr": self._dtype.str, "fortran_order": False, "shape": (self.rows, *self._row_shape)}
        np.lib.format.write_array_header_1_0(self._file, header)


@contextmanager
def growing_array(path: Path) -> Iterator[ArrayWriter]:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        writer = ArrayWriter(file)
        yield writer
        if writer.rows:
            writer.write_header()


def mapped(path: Path) -> np.ndarray:
    return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))


class Remapped:
    """An array that is mapped anew for each read, so that the pages read earlier are let go."""

    def __init__(self, path: Path) -> None:
        self._path, self.shape = path, mapped(path).shape

    def __getitem__(self, rows: np.ndarray) -> np.ndarray:
        return mapped(self._path)[rows]


def read_numbers(path: Path, column: str) -> np.ndarray:
    """One column of a Parquet file, without the second that importing pandas takes."""
    from pyarrow.parquet import ParquetFile

    return np.from_dlpack(ParquetFile(path).read([column])[column].combine_chunks())


def read_codes(path: Path, column: str) -> tuple[np.ndarray, list[str]]:
    """A text column as positions in its distinct names, which are in natural order."""
    from pyarrow.parquet import ParquetFile

    values = ParquetFile(path, read_dictionary=[column]).read([column]).unify_dictionaries()[column]
    joined = values.combine_chunks()
    found, codes = joined.dictionary.to_pylist(), np.from_dlpack(joined.indices)
    names = sorted((found[code] for code in np.unique(codes)), key=natural_order)
    position = {name: index for index, name in enumerate(names)}
    return np.array([position.get(name, -1) for name in found], np.int32)[codes.astype(int)], names
