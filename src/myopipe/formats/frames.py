"""A pandas DataFrame as a table, so that its names, units and times are understood as a file's are."""

import numpy as np
import pandas as pd

from myopipe.formats.interpret import roles, units
from myopipe.formats.table import Column, Table
from myopipe.formats.text import cells


def frame_table(frame: pd.DataFrame, origin: pd.Timestamp | None = None) -> Table:
    """The frame's columns, which are copied. An index of times is one more, at the end.

    Args:
        frame: a row for each sample. Whole numbers as headings are no names.
        origin: what dates and times are counted from, where several frames share a clock. Else from the first.
    """
    is_named = not all(isinstance(heading, int | np.integer) for heading in frame.columns)
    columns = [_column(str(heading) * is_named, values, origin) for heading, values in frame.items()]
    index = frame.index
    if index.dtype.kind in "mM" or roles.by_name(*units.split_heading(str(index.name))) == "time":
        columns.append(_column(str(index.name or "time"), index.to_series(), origin))
    return Table("DataFrame", columns)


def _column(heading: str, values: pd.Series, origin: pd.Timestamp | None) -> Column:
    name, unit = units.split_heading(heading)
    if values.dtype.kind == "M":
        values = pd.to_datetime(values, utc=True)
        values = values - (values.min() if origin is None else origin)
    if values.dtype.kind == "m":
        return Column(name, values.dt.total_seconds().to_numpy(float, copy=True), "s", "time")
    if values.dtype.kind in "biuf":
        return Column(name, values.to_numpy(float, copy=True, na_value=np.nan), unit)
    codes, distinct = pd.factorize(values)
    texts = [*(str(cell).strip() for cell in distinct), ""]  # the last is for the code -1, a missing cell
    numbers = np.array([cells.number(text) for text in texts], float)
    is_word = np.array([bool(text) and cells.number(text) is None for text in texts])
    if not is_word.any():
        return Column(name, numbers[codes], unit)
    word_codes = np.where(is_word, is_word.cumsum() - 1, -1).astype(np.int32)
    words = [text for text, counts in zip(texts, is_word, strict=True) if counts]
    return Column(name, numbers[codes], unit, codes=word_codes[codes], words=words)
