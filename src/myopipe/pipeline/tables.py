"""Parquet tables whose text is categorical in memory, to stay small, and plain text in the file."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from myopipe.support.files import atomic

_TEXT = ("recording", "subject", "session", "repetition", "label", "source")


def write_table(path: Path, table: pd.DataFrame) -> None:
    with atomic(path) as partial:
        parquet.write_table(pa.Table.from_pandas(table, preserve_index=False), partial, store_schema=False)


def read_windows(path: Path) -> pd.DataFrame:
    return parquet.ParquetFile(path, read_dictionary=_TEXT).read().to_pandas()
