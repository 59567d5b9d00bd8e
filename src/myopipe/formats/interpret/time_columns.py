"""Which time column to believe, in which unit, and what a sample counter adds to it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.formats.interpret import counter, units
from myopipe.formats.interpret.clock import Clock, measure, times_of
from myopipe.formats.table import Column, Table, setting

PLAUSIBLE_HZ = (20, 50_000)  # a time column that gives another rate loses to the header, and to a given rate
_BELIEVED_HZ = (2, 100_000)  # where nothing else tells the rate, beyond these the user is asked
# Units lie a thousand apart, so at most one gives a rate at which EMG is recorded.
_HIGHEST_HZ = {"s": PLAUSIBLE_HZ[1], "ms": 6000, "µs": 20_000, "ns": 20_000}


@dataclass(frozen=True)
class Timekeeping:
    """What one reading of one time column says."""

    column: Column
    clock: Clock
    rate_hz: float | None  # None if its unit cannot be told, or the rate cannot be right
    agrees: bool  # with the expected rate or, without one, with the rates at which EMG is recorded
    notes: list[str] = field(default_factory=list)


def read_clock(
    table: Table, columns: list[Column], rows: int, expected_hz: float | None, lost: dict[int, int] | None = None
) -> Timekeeping | None:
    """The first reading that agrees and never starts again, or else the nearest to that. None if none advances.

    `lost` are the samples after each row that are known to be missing; the clock then tells only of further ones.
    """
    found = []
    for reading in _readings(table, columns, rows, expected_hz, lost or {}):
        if reading.agrees and not reading.clock.restarts:
            return reading
        found.append(reading)
    return min(found, key=lambda each: (not each.agrees, not each.rate_hz), default=None)


def read_counter(table: Table, rows: int) -> tuple[Column, counter.Count] | None:
    """The counter that tells most: one that skips, or else one that comes round, as a device's own does."""
    counters = (c for c in table.columns if c.role == "index" and len(c.values) >= rows)
    eventful = (c for c in counters if c.values[rows - 1] - c.values[0] != rows - 1)
    counts = [
        (c, count) for c in eventful if (count := counter.count(c.values[:rows])) and (count.missing or count.cycle)
    ]
    return max(counts, key=lambda each: bool(each[1].missing), default=None)


def positions_of(rows: int, missing: dict[int, int]) -> np.ndarray:
    """(rows,): each row's sample, given the samples that are missing after some rows."""
    steps = np.ones(rows, np.int64)
    steps[np.array(list(missing), int) + 1] += np.array(list(missing.values()), np.int64)
    return np.cumsum(steps) - 1


def _readings(
    table: Table, columns: list[Column], rows: int, expected_hz: float | None, lost: dict[int, int]
) -> Iterator[Timekeeping]:
    has_advanced = False
    for column in columns:
        times = times_of(column, table, rows)
        if times is None:
            continue
        if lost:
            positions = positions_of(rows, lost)[: len(times)]
            times = np.repeat(times, np.diff(positions, prepend=-1))  # as if the lost ones came with the next
        for clock in measure(times):
            has_advanced = True
            yield _with_unit(column, _by_rows(clock, positions) if lost else clock, expected_hz)
        if not has_advanced and times[-1] < times[0]:
            raise MyopipeError(
                f"the times in {column.name!r} run backwards. Sort its rows by time, "
                f"or set {setting('time_column')} to 'none'."
            )


def _by_rows(clock: Clock, positions: np.ndarray) -> Clock:
    """From a clock over all samples to one over the rows that the file has."""

    def row(sample: int) -> int:
        return int(np.searchsorted(positions, sample, "right")) - 1

    missing: dict[int, int] = {}
    for sample, count in clock.missing.items():
        missing[row(sample)] = missing.get(row(sample), 0) + count
    return replace(clock, missing=missing, restarts=sorted(set(map(row, clock.restarts))))


def _with_unit(column: Column, clock: Clock, expected_hz: float | None) -> Timekeeping:
    stated = column.unit if units.quantity(column.unit) == "time" else None
    if stated:
        return _judged(column, clock, stated, expected_hz)
    if expected_hz:
        for unit in (*_HIGHEST_HZ, "min"):
            if _is_near(clock, unit, expected_hz):
                return _judged(column, clock, unit, expected_hz)
    named = units.standard(column.name)  # a heading such as "millis"
    if units.quantity(named) == "time" and _within(PLAUSIBLE_HZ, clock.rate_hz(named)):
        return _judged(column, clock, named, expected_hz)
    likely = next((u for u, top in _HIGHEST_HZ.items() if PLAUSIBLE_HZ[0] <= clock.rate_hz(u) <= top), None)
    if not likely or abs(clock.step - 1) < 1e-9:  # milliseconds at 1000 Hz, or a count of samples at any rate
        return Timekeeping(column, clock, None, False)
    rate_hz = clock.rate_hz(likely)
    if likely == "s":
        could_be_minutes = rate_hz > 10_000 and not rate_hz % 60 and not expected_hz
        note = f"{column.name!r} has no unit; if it is in minutes, set {setting('rate_hz')} to {rate_hz / 60:g}"
        return replace(_judged(column, clock, "s", expected_hz), notes=[note] * could_be_minutes)
    if expected_hz:
        note = f"{column.name!r}, if in {likely}, gives {rate_hz:g} Hz; {expected_hz:g} Hz was used"
        return Timekeeping(column, clock, None, False, [note])
    note = f"{column.name!r} has no unit; only {likely} gives a likely rate, so that was used"
    if likely == "µs" and rate_hz >= _HIGHEST_HZ["ms"]:
        note += f"; if it is in ms, set {setting('rate_hz')} to {rate_hz / 1000:.4g}"
    return Timekeeping(column, clock, rate_hz, True, [note])


def _judged(column: Column, clock: Clock, unit: str, expected_hz: float | None) -> Timekeeping:
    rate_hz = clock.rate_hz(unit)
    is_plausible = _within(PLAUSIBLE_HZ, rate_hz)
    if not expected_hz:
        return Timekeeping(column, clock, rate_hz if _within(_BELIEVED_HZ, rate_hz) else None, is_plausible)
    if (agrees := _is_near(clock, unit, expected_hz)) or is_plausible:
        return Timekeeping(column, clock, rate_hz, agrees)
    note = f"{column.name!r} would give {rate_hz:g} Hz, which is no rate of EMG; {expected_hz:g} Hz was used"
    return Timekeeping(column, clock if clock.is_regular else replace(clock, missing={}), None, False, [note])


def _is_near(clock: Clock, unit: str, rate_hz: float) -> bool:
    shortest, _, longest = clock.pace or (clock.step,) * 3
    return 0.9 * shortest < 1 / (rate_hz * (units.factor(unit, "s") or 1)) < 1.1 * longest


def _within(bounds: tuple[float, float], rate_hz: float) -> bool:
    return bounds[0] <= rate_hz <= bounds[1]
