"""A sampling rate and its dropouts, from time stamps that may be rounded, jittery or repeated."""

from dataclasses import dataclass

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.formats import cells, units
from myopipe.formats.table import Column, Table

_CATCH_UP_ROWS = 256  # rows that arrive late but catch up within this many were delayed, not lost
_RESTART_STEPS = 50  # time that goes back by more than this has restarted


@dataclass(frozen=True)
class Clock:
    step: float  # between samples, in the column's unit
    error: float  # of the step, relative
    missing: dict[int, int]  # samples lost after a row
    restarts: list[int]  # rows after which time starts again

    def rate_hz(self, unit: str) -> float:
        """The roundest rate that the time stamps allow."""
        rate = 1 / (self.step * (units.factor(unit, "s") or 1))
        rounded = (round(rate, digits) for digits in range(-1, 4))
        return next((near for near in rounded if abs(near - rate) <= rate * self.error), float(f"{rate:.7g}"))

    def likely_unit(self, rate_hz: float | None) -> str | None:
        """Units lie a thousand apart, so at most one gives a rate at which EMG is recorded."""
        if rate_hz:
            return next((u for u in ("s", "ms", "µs", "ns") if 0.9 < self.rate_hz(u) / rate_hz < 1.1), None)
        if abs(self.step - 1) < 1e-9:  # milliseconds at 1000 Hz, or a count of samples at any rate
            return None
        highest = {"s": 1e6, "ms": 6000, "µs": 20_000, "ns": 20_000}
        return next((unit for unit, top in highest.items() if 20 <= self.rate_hz(unit) <= top), None)


def times_of(column: Column, table: Table, rows: int) -> np.ndarray | None:
    """The column's first `rows` as numbers, with blanks interpolated. None if it holds no times."""
    times = column.values[:rows]
    if column.codes is not None:
        codes = column.codes[:rows]
        seconds = np.array([*map(cells.clock_seconds, column.words), None], float)[codes]
        if np.isfinite(seconds).any():
            times, column.unit = seconds, "s"
        is_word = np.array([word.lower() not in cells.MISSING for word in column.words] + [False])
        unread = np.flatnonzero(is_word[codes] & np.isnan(times))
        if len(unread) and np.isfinite(times).any():
            word = column.words[codes[unread[0]]]
            raise MyopipeError(
                f"{table.place(unread[0])}: {word[:40]!r} in column {column.name!r} is not a time. "
                "Mend or delete the line."
            )
    known = np.flatnonzero(np.abs(times) < 1e30)
    if len(known) < 2:
        return None
    if not column.unit and 1e12 < times[known[0]] < 4e12:  # counted from 1970
        column.unit = "ms"
    if len(known) < len(times):
        times = np.interp(np.arange(known[-1] + 1), known, times[known])
        times[: known[0]] -= np.arange(known[0], 0, -1) * np.median(np.diff(times))
    return times - times[0]


def measure(times: np.ndarray) -> Clock | None:
    """None if the times do not advance."""
    steps = np.diff(times)
    forward = steps[steps > 0]
    if not len(forward) or np.count_nonzero(steps < 0) > 0.4 * len(steps):
        return None
    usual = float(np.quantile(forward[:: 1 + len(forward) // 50_000], 0.9, method="lower"))
    restarts = np.flatnonzero(steps < -_RESTART_STEPS * usual)
    suspects = np.flatnonzero(steps > 1.5 * usual)
    ordinary = np.delete(steps, np.concatenate([restarts, suspects]))
    step = float(ordinary.mean())
    if not 1e-12 < step < 1e15:
        return None
    is_regular = ordinary.std() < 0.1 * step
    steps[restarts] = step
    lag = np.concatenate([[0], np.cumsum(steps - step)])
    missing = {}
    for row in suspects.tolist():
        later = lag[row + 1 : row + 1 + _CATCH_UP_ROWS]
        lost = later.min() - lag[row]
        can_tell = is_regular or len(later) > 16 or lost > 10 * usual
        if can_tell and lost > 0.5 * usual and round(lost / step):
            missing[row] = round(lost / step)
            steps[row] = step
    # A line through all the stamps is far more exact than the first and last alone.
    even = np.concatenate([[0], np.cumsum(steps)])
    rows = np.arange(len(even)) - (len(even) - 1) / 2
    step = float((rows * even).sum() / (rows * rows).sum())
    if not step > 1e-12:
        return None
    error = 2 * float((even - rows * step).std()) / (step * len(steps))
    return Clock(step, min(error, 0.005) + 1e-6, missing, restarts.tolist())
