"""The tables that a stream returns. Made in pandas' usual way, each would take as long as its decision."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

try:
    from pandas.api.internals import create_dataframe_from_blocks
except ImportError:  # before pandas 3
    create_dataframe_from_blocks = None

_FEW_ROWS = 2


def decision_table(columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """From arrays of one length, of numbers or of text objects. The table takes them over."""
    arrays = [_text(values) if values.dtype == object else values for values in columns.values()]
    if create_dataframe_from_blocks is None:
        return pd.DataFrame(dict(zip(columns, arrays, strict=True)), copy=False)
    headings, places = _headings(tuple(columns))
    blocks = [(a[None] if isinstance(a, np.ndarray) else a, place) for a, place in zip(arrays, places, strict=True)]
    return create_dataframe_from_blocks(blocks, pd.RangeIndex(len(arrays[0])), headings.view())


def _text(values: np.ndarray) -> Any:
    """Without rows, pandas cannot tell that a column is of text."""
    return _few_texts(*values).copy() if len(values) <= _FEW_ROWS else pd.array(values, dtype="str")


@lru_cache(maxsize=1024)
def _few_texts(*values: str) -> Any:
    return pd.array(np.array(values, object), dtype="str")


@lru_cache
def _headings(names: tuple[str, ...]) -> tuple[pd.Index, list[np.ndarray]]:
    return pd.Index(names), [np.array([place]) for place in range(len(names))]
