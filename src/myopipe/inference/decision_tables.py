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
_Block = tuple[bool, list[int], np.ndarray]  # whether it is text, and its columns as a list and as an array


def decision_table(columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """From arrays of one length, of numbers or of text objects."""
    arrays = list(columns.values())
    if create_dataframe_from_blocks is None:
        return pd.DataFrame({name: _text(own) if own.dtype == object else own for name, own in columns.items()})
    headings, groups = _layout(tuple(columns), tuple([own.dtype for own in arrays]))
    blocks = [
        (_text(arrays[group[0]]) if is_text else np.array([arrays[place] for place in group]), places)
        for is_text, group, places in groups
    ]
    return create_dataframe_from_blocks(blocks, pd.RangeIndex.from_range(range(len(arrays[0]))), headings.view())


def _text(values: np.ndarray) -> Any:
    """Without rows, pandas cannot tell that a column is of text."""
    return _few_texts(*values).copy() if len(values) <= _FEW_ROWS else pd.array(values, dtype="str")


@lru_cache(maxsize=1024)
def _few_texts(*values: str) -> Any:
    return pd.array(np.array(values, object), dtype="str")


@lru_cache
def _layout(names: tuple[str, ...], kinds: tuple[np.dtype, ...]) -> tuple[pd.Index, list[_Block]]:
    """The headings, and pandas' blocks of columns. Numbers of one type share a block."""
    groups: dict[object, list[int]] = {}
    for place, kind in enumerate(kinds):
        groups.setdefault(place if kind.hasobject else kind.str, []).append(place)
    return pd.Index(names), [(kinds[group[0]].hasobject, group, np.array(group)) for group in groups.values()]
