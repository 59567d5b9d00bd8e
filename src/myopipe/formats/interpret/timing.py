"""Settling each column's rate from the header, the time columns and the user, and where samples were lost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myopipe.errors import Answer, MyopipeError, Question
from myopipe.formats.interpret import units
from myopipe.formats.interpret.clock import Clock, measure, times_of
from myopipe.formats.table import Column, Table, setting
from myopipe.recording import LONGEST_FILLED_GAP_S, Channel

SAME_RATE = 0.01  # rates this close, relatively, differ only by clock error
_ALWAYS_KEPT_GAP_S = 600


class UnknownRate(Question):
    """All that the file lacks is its sampling rate. The attributes tell what is known without it."""

    channels: tuple[Channel, ...] = ()
    label_column: str | None = None
    likely_label_columns: tuple[str, ...] = ()

    def __init__(self, message: str, about: str = "rate_hz", answers: Sequence[Answer] = ()) -> None:
        super().__init__(message, about, answers)


@dataclass(frozen=True)
class Grid:
    rate_hz: float
    length: int
    positions: np.ndarray | None = None  # (rows,): each row's sample, where rows were lost
    keeps_time: bool = True  # False if a sample's place no longer tells its time from the start


def same_rate(one: float, other: float) -> bool:
    return abs(one - other) <= SAME_RATE * max(one, other)


def settle(table: Table, signals: list[Column], given_hz: float | None) -> Grid:
    """Lay the grid at the rate of the fastest EMG. Columns at another rate are left with their `rate_hz`."""
    own_clocks = _own_clocks(table)
    for column in signals:
        if column in own_clocks and not column.rate_hz:
            column.rate_hz = _own_rate(table, column, own_clocks[column])
    leading = [column for column in signals if column.role == "emg"] or signals
    lead = max(leading, key=lambda column: column.rate_hz or 0)
    rows = max(column.length for column in leading if column.rate_hz == lead.rate_hz)
    stated_hz = lead.rate_hz or table.rate_hz
    if stated_hz is not None and not 0.01 <= stated_hz <= 1e7:
        table.notes.append(f"the header's rate of {stated_hz:g} Hz cannot be right, and was not used")
        stated_hz = lead.rate_hz = None
    time_columns = [own_clocks[lead]] if lead in own_clocks else [c for c in table.columns if c.role == "time"]
    clock, measured_hz = _read_clock(table, time_columns, rows, stated_hz or given_hz)
    if stated_hz and measured_hz and not same_rate(stated_hz, measured_hz):
        table.notes.append(
            f"the header says {stated_hz:g} Hz but the time column gives {measured_hz:g} Hz; the header was used"
        )
    rate_hz = stated_hz or measured_hz or given_hz
    if not rate_hz:
        raise UnknownRate(f"{_why_no_rate(time_columns, clock)}. Set {setting('rate_hz')} to its rate in Hz.")
    if given_hz and not same_rate(given_hz, rate_hz):
        table.notes.append(
            f"{setting('rate_hz')} is {given_hz:g} Hz but the file says {rate_hz:g} Hz; the file's rate was used"
        )
    elif given_hz and not stated_hz:
        rate_hz = given_hz
    lead_hz = lead.rate_hz
    for column in signals:
        if not column.rate_hz or column.rate_hz == lead_hz:
            column.rate_hz = rate_hz
    return _grid(table, float(rate_hz), rows, clock)


def _own_clocks(table: Table) -> dict[Column, Column]:
    """In a table where time columns and signals take turns, the time column before each signal."""
    clocks: dict[Column, Column] = {}
    current = None
    for column in table.columns:
        if column.role == "time":
            current = column
        elif current and column.role in ("emg", "aux"):
            clocks[column] = current
    return clocks if len(set(clocks.values())) > 1 else {}


def _own_rate(table: Table, column: Column, time: Column) -> float | None:
    if time.length:  # some exports pad a slower channel and its times with zeros
        column.values = column.values[: int(np.nanargmax(time.values)) + 1]
    return _read_clock(table, [time], column.length, None)[1]


def _read_clock(
    table: Table, columns: list[Column], rows: int, expected_hz: float | None
) -> tuple[Clock | None, float | None]:
    """The first time column that advances, and its rate if its unit can be told."""
    for column in columns:
        times = times_of(column, table, rows)
        clock = None if times is None else measure(times)
        if not clock:
            if times is not None and times[-1] < times[0]:
                raise MyopipeError(f"the times in {column.name!r} run backwards. Sort its rows by time.")
            continue
        unit: str | None = column.unit
        if units.quantity(column.unit) != "time":
            unit = clock.likely_unit(expected_hz)
            if not unit and clock.likely_unit(None) == "s":
                unit = "s"
            elif not unit and (likely := clock.likely_unit(None)):
                table.notes.append(
                    f"{column.name!r}, if in {likely}, gives {clock.rate_hz(likely):g} Hz; {expected_hz:g} Hz was used"
                )
            elif unit not in ("s", None) and not expected_hz:
                table.notes.append(f"{column.name!r} has no unit; only {unit} gives a likely rate, so that was used")
        return clock, clock.rate_hz(unit) if unit else None
    return None, None


def _why_no_rate(time_columns: list[Column], clock: Clock | None) -> str:
    if clock:
        return f"its time column has no unit, and steps of {clock.step:.3g} leave the sampling rate open"
    if time_columns:
        return f"the sampling rate cannot be told from {time_columns[0].name!r}, which holds no advancing times"
    return "the sampling rate is not in its header, and it has no time column"


def _grid(table: Table, rate_hz: float, rows: int, clock: Clock | None) -> Grid:
    if clock and clock.stalls:
        table.notes.append("its time stamps are too uneven to show short dropouts; rows were spaced evenly")
    if not clock or not (clock.missing or clock.restarts):
        return Grid(rate_hz, rows)
    split_length = int(LONGEST_FILLED_GAP_S * rate_hz) + 2
    missing = clock.missing
    is_absurd = sum(missing.values()) > max(4 * rows, min(_ALWAYS_KEPT_GAP_S * rate_hz, 2e6))
    if is_absurd:
        row = max(missing, key=lambda row: missing[row])
        table.notes.append(
            f"time jumps by {missing[row] / rate_hz:.3g} s after {table.place(row)}; long gaps were shortened"
        )
        missing = {row: min(count, split_length) for row, count in missing.items()}
    if clock.restarts:
        table.notes.append(
            f"time starts again {len(clock.restarts)} time(s), first after {table.place(clock.restarts[0])}; "
            "the recording is split there"
        )
    steps = np.ones(rows, np.int64)
    for row, count in (missing | dict.fromkeys(clock.restarts, split_length)).items():
        steps[row + 1] += count
    positions = np.cumsum(steps) - 1
    return Grid(rate_hz, int(positions[-1]) + 1, positions, not (is_absurd or clock.restarts))
