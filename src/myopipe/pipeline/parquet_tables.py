"""Parquet tables whose text is categorical in memory, to stay small, and plain text in the file."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from myopipe.support.files import atomic
from myopipe.support.names import natural_order

if TYPE_CHECKING:
    import pandas as pd

_TEXT = ("recording", "subject", "session", "repetition", "label", "source")


def write_table(path: Path, table: "pd.DataFrame") -> None:
    from pyarrow import Table, parquet

    with atomic(path) as partial:
        parquet.write_table(Table.from_pandas(table, preserve_index=False), partial, store_schema=False)


def read_windows(path: Path) -> "pd.DataFrame":
    from pyarrow.parquet import ParquetFile

    return ParquetFile(path, read_dictionary=_TEXT).read().to_pandas()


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
