"""A table whose rows are still arriving. Its first rows are interpreted as a file's are, and the rest follow them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.formats.interpret import roles, timing, units
from myopipe.formats.interpret.matching import conform, match
from myopipe.formats.table import Column, Options, Table, naming
from myopipe.inference.reading.live_clock import ROUNDING_S, LiveClock
from myopipe.inference.reading.recordings import tell_notes, with_known_roles
from myopipe.inference.recipe import Recipe
from myopipe.recording import Channel, Signals

_UNEVEN_OPENING_S = 2.0  # uneven stamps take this long to show their rate
_UNEVEN_ERROR = 0.3  # and may then still be this far off, while a buffer fills or drains


def opening_rows(recipe: Recipe, rate_hz: float | None) -> int:
    """How many rows can be waited for without delaying the first decision."""
    return max(1, int(float(recipe.segment.window_ms) * (rate_hz or recipe.rate_hz) / 1000))


class LiveTable:
    """Turns rows of numbers into samples in a model's channels and units, with NaN where the clock shows a loss.

    Args:
        headings: the columns' names and units, and any rate that the source states. Its values are not used.
        recipe: the model's.
        rate_hz: the user's, for input that does not tell its own.
        where: what to call the input in a message.

    Attributes:
        is_settled: whether the first rows have been interpreted.
        rate_hz: from then on, the rate. None if nothing tells it.
    """

    def __init__(self, headings: Table, recipe: Recipe, rate_hz: float | None, where: str) -> None:
        self._headings, self._recipe, self._where = headings, recipe, where
        self.is_settled, self.rate_hz = False, rate_hz
        self._held = np.empty((0, len(headings.columns)))
        self._opening = opening_rows(recipe, headings.rate_hz or rate_hz)
        self._clock: LiveClock | None = None
        if all(column.name for column in headings.columns) and not roles.is_generated(recipe.channels[0].name):
            match(tuple(Channel(c.name, "emg", c.unit) for c in headings.columns), recipe.channels, where)  # fail now

    def push(self, rows: np.ndarray) -> np.ndarray:
        """(rows, columns) in, (samples, channels) out. Nothing comes out until it `is_settled`."""
        if not self.is_settled:
            rows = self._held = np.concatenate([self._held, rows])
            while not self.is_settled and len(rows) >= self._opening:
                self._settle(rows[: self._opening], can_wait=True)
            if not self.is_settled:
                return np.empty((0, len(self._recipe.channels)))
            self._held = rows[:0].copy()
        samples = rows[:, self._indices] * self._factors
        if self._clock and (missing := self._clock.missing_before(rows[:, self._time] * self._to_seconds)).any():
            return np.insert(samples, np.repeat(np.arange(len(samples)), missing), np.nan, axis=0)
        return samples

    def flush(self) -> np.ndarray:
        """The samples that are still held back, when no more rows will come."""
        if self.is_settled or not len(self._held):
            return np.empty((0, len(self._recipe.channels)))
        self._settle(self._held, can_wait=False)
        return self.push(self._held)

    def _settle(self, rows: np.ndarray, can_wait: bool) -> None:
        recipe = self._recipe
        columns = [replace(column, values=rows[:, index].copy()) for index, column in enumerate(self._headings.columns)]
        table = with_known_roles(replace(self._headings, columns=columns, notes=[]), recipe)
        others = [column for column in columns if column.role != "time"]
        if len(others) == len(recipe.channels) and not any(column.name for column in others):
            for column, wanted in zip(others, recipe.channels, strict=True):
                column.role = wanted.kind  # just enough columns: none can be a clock or a label
        with naming(Path(self._where)):
            signals = roles.assign(table, Options(time_column=_trained_clock(table, recipe)))
        have = tuple(Channel(c.name, "emg" if c.role == "emg" else "aux", c.unit) for c in signals)
        indices, self._factors = match(have, recipe.channels, self._where)
        self._indices = np.array([columns.index(column) for column in signals])[indices]
        time = next((column for column in columns if column.role == "time"), None)
        is_even = time is not None and _is_even(time.values)
        known_hz = table.rate_hz or self.rate_hz
        longer = round(_UNEVEN_OPENING_S * recipe.rate_hz)
        if time and not is_even and not known_hz and can_wait and len(rows) < longer:
            self._opening = longer
            return
        self.rate_hz = self._measured(table, signals, time, is_even) if time and (is_even or not known_hz) else known_hz
        if time:
            self._follow(time, columns.index(time), is_even)
        matched = conform(Signals(np.empty((0, len(have))), recipe.rate_hz, have), recipe.channels, None, where="")
        tell_notes(self._where, (*table.notes, *matched.notes))
        self.is_settled = True

    def _measured(self, table: Table, signals: list[Column], time: Column, is_even: bool) -> float | None:
        model_hz = self._recipe.rate_hz
        try:
            measured_hz = timing.settle(table, signals, self.rate_hz).rate_hz
        except MyopipeError:  # the clock tells no rate, or jumps back before it can
            return self.rate_hz
        finally:
            table.notes = [note for note in table.notes if " Hz" in note and "varies" not in note]
        if is_even or _strays_s(time.values, measured_hz) <= ROUNDING_S:
            return model_hz if timing.same_rate(measured_hz, model_hz) else measured_hz
        rate_hz = model_hz if abs(measured_hz / model_hz - 1) < _UNEVEN_ERROR else measured_hz
        table.notes.append(
            f"its first time stamps are uneven, and give roughly {measured_hz:.0f} Hz; "
            f"{rate_hz:g} Hz is used. Else give --rate-hz"
        )
        return rate_hz

    def _follow(self, time: Column, index: int, is_even: bool) -> None:
        """Watch the clock for losses, unless it disagrees with the rate that is used."""
        rate_hz, steps = self.rate_hz or self._recipe.rate_hz, np.diff(time.values[np.isfinite(time.values)])
        step = (np.median(steps) if is_even else steps.mean()) if len(steps) else 0.0
        is_stated = units.quantity(time.unit) == "time"
        for unit in [time.unit] if is_stated else ["s", "ms", "µs", "ns"]:
            to_seconds = units.factor(unit, "s") or 1.0
            error = abs(step * to_seconds * rate_hz - 1)
            if error < 0.05 if is_even else is_stated or error < 0.5:
                self._time, self._to_seconds = index, to_seconds
                self._clock = LiveClock(rate_hz, time.values * to_seconds, self._where)


def _is_even(times: np.ndarray) -> bool:
    steps = np.diff(times[np.isfinite(times)])
    usual = np.median(steps) if len(steps) else 0
    return bool(usual > 0 and np.mean(np.abs(steps - usual) < 0.01 * usual) >= 0.9)


def _strays_s(times: np.ndarray, rate_hz: float) -> float:
    """The spread of the stamps, in any unit, about even ones."""
    rows = np.flatnonzero(np.isfinite(times))
    even = np.linspace(times[rows[0]], times[rows[-1]], rows[-1] - rows[0] + 1)
    return float(np.ptp(times[rows] - even[rows - rows[0]]) / (even[1] - even[0]) / rate_hz)


def _trained_clock(table: Table, recipe: Recipe) -> str | None:
    """Training's `time_column`, where it can apply to this table."""
    name = recipe.reading.get("time_column")
    if not name or any(column.role == "time" for column in table.columns):
        return None
    try:
        return name if name == "none" or not roles.find(table, name, "time_column").role else None
    except MyopipeError:
        return None
