"""What a column looks like by its values alone."""

from typing import Literal

import numpy as np

from myopipe.formats.interpret import counter
from myopipe.formats.table import Column
from myopipe.formats.text import cells

Appearance = Literal["text", "empty", "counter", "clock", "ramp", "steps", "constant", "signal"]

_ROWS = 2000  # that are looked at closely


def of(column: Column) -> Appearance:
    """A "ramp" moves one way in equal steps, "steps" are whole numbers that seldom change."""
    is_number = np.isfinite(column.values)
    if column.codes is not None:
        is_word = np.array([word.lower() not in cells.MISSING for word in column.words] + [False])
        if np.count_nonzero(is_word[column.codes]) > np.count_nonzero(is_number):
            return "clock" if cells.clock_seconds(column.words[0]) is not None else "text"
    values = column.values if is_number.all() else column.values[is_number]
    if not len(values):
        return "empty"
    steps = np.diff(values[:_ROWS])
    if len(steps) < 7:
        return "signal"
    is_whole = bool((values[:_ROWS] % 1 == 0).all())
    rising, falling = np.mean(steps > 0), np.mean(steps < 0)
    if is_whole and values[0] < 1e9:
        skips_and_wraps = rising > 0.4 and 0 < falling < 0.07 and counter.count(values[:_ROWS])
        if np.mean(steps == 1) > 0.85 or skips_and_wraps:
            return "counter"
    if falling < 0.02 and ((rising > 0.1 and _rises_steadily(values)) or _only_rises(values, steps)):
        return "clock"
    if is_whole and len(values) >= 50 and np.count_nonzero(steps) <= len(steps) / 20:
        changes = np.count_nonzero(np.diff(values))
        if changes <= len(values) / 20:
            return "steps" if changes else "constant"
    return "ramp" if len(steps) >= 50 and max(rising, falling) > 0.7 and _is_ramp(values) else "signal"


def mostly_rises(column: Column) -> bool:
    steps = np.diff(column.values[:_ROWS])
    return bool(np.count_nonzero(steps < 0) <= 0.2 * len(steps))


def _rises_steadily(values: np.ndarray) -> bool:
    rises = np.diff(values[:: max(1, len(values) // 20)])
    typical = np.median(rises)
    return bool(typical > 0 and np.mean(np.abs(rises - typical) < 0.2 * typical) > 0.7)


def _only_rises(values: np.ndarray, start: np.ndarray) -> bool:
    """As a clock does that pauses or is read once a packet. Labels that count up rise by one, and seldom."""
    if values[0] < 0 or np.count_nonzero(start > 0) < max(5, len(start) / 256):  # an electrode's offset can drift
        return False
    steps = np.diff(values)
    rises = steps[steps > 0]
    could_be_labels = values[0] < 1e9 and not (start % 1).any()
    is_often = len(rises) >= max(30 if could_be_labels else 8, len(steps) / 256) and (
        len(rises) > len(steps) / 20 or np.median(rises) != 1
    )
    return bool(is_often and np.count_nonzero(steps < 0) <= 0.02 * len(rises))


def _is_ramp(values: np.ndarray) -> bool:
    steps = np.diff(values)
    typical = np.median(steps)
    return bool(np.mean(np.abs(steps - typical) < 0.4 * abs(typical)) > 0.75)
