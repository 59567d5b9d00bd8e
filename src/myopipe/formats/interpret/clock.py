"""A sampling rate and its dropouts, from time stamps that may be rounded, jittery or repeated."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.formats.interpret import units
from myopipe.formats.table import Column, Table
from myopipe.formats.text import cells

_CATCH_UP_ROWS = 256  # rows that arrive late but catch up within this many were delayed, not lost
_ENOUGH_STAMPS = 100_000  # for statistics
_LONGEST_STALL_STEPS = 40
_RESTART_STEPS = 50  # time that goes back by more than this has restarted
_DAY_S = 86_400
_LARGEST_PACKET_ROWS = 4096
_SHORTEST_STRETCH_ROWS = 64  # bursts up to this long are packets, however evenly their rows are stamped


@dataclass(frozen=True)
class Clock:
    step: float  # between samples, in the column's unit
    error: float  # of the step, relative
    missing: dict[int, int]  # samples lost after a row
    restarts: list[int]  # rows after which time starts again
    stalls: bool  # so often that short losses cannot be told from delays
    is_regular: bool  # as a device's own clock is, and stamps taken on arrival are not
    pace: tuple[float, ...] = ()  # if the rate itself changes: the shortest, the median and the longest step

    def rate_hz(self, unit: str) -> float:
        """The roundest rate that the time stamps allow."""
        rate = 1 / (self.step * (units.factor(unit, "s") or 1))
        rounded = (round(rate, digits) for digits in range(-1, 4))
        leeway = rate * (min(self.error, 0.005) + 1e-6)
        return next((near for near in rounded if abs(near - rate) <= leeway), float(f"{rate:.7g}"))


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
    is_known = (times > -1e30) & (times < 1e30)
    if np.count_nonzero(is_known) < 2:
        return None
    if not column.unit and 1e12 < times[is_known.argmax()] < 4e12:  # counted from 1970
        column.unit = "ms"
    if not is_known.all():
        known = np.flatnonzero(is_known)
        times = np.interp(np.arange(known[-1] + 1), known, times[known])
        times[: known[0]] -= np.arange(known[0], 0, -1) * np.median(np.diff(times))
    if column.codes is not None and times.max() <= _DAY_S:  # times of day, which start again at midnight
        times = times + _DAY_S * np.cumsum(np.diff(times, prepend=times[0]) < 3600 - _DAY_S)
    return times


def measure(times: np.ndarray) -> Iterator[Clock]:
    """The ways to read `times`, of shape (rows,), the likelier first. There are none if they do not advance.

    Bursts of rows with jumps between them are stretches of recording with pauses, or packets stamped on arrival.
    """
    steps = np.diff(times)
    forward = steps[steps > 0]
    if not len(forward) or np.count_nonzero(steps < 0) > 0.4 * len(steps):
        return
    packets = _packet_jumps(steps, forward)
    in_packets, rows = None, 0
    if len(packets):
        rows = int(np.median(np.diff(packets)))
        in_packets = _fit(times, steps.copy(), steps[packets], max(_CATCH_UP_ROWS, 2 * rows))
    start = steps[:_ENOUGH_STAMPS]
    are_stretches = rows > _SHORTEST_STRETCH_ROWS and np.median(np.abs(np.diff(start))) < 0.2 * np.median(start)
    by_rows = _fit(times, steps, forward, _CATCH_UP_ROWS)
    yield from filter(None, (by_rows, in_packets) if are_stretches or rows > _CATCH_UP_ROWS else (in_packets, by_rows))


def _packet_jumps(steps: np.ndarray, forward: np.ndarray) -> np.ndarray:
    """The rows after which time jumps, if most of it passes in a few such jumps that keep coming."""
    if len(forward) < 4 or forward.max() < 2 * forward.min():
        return np.zeros(0, int)
    mean = np.minimum(forward, np.partition(forward, -4)[-4]).sum() / len(steps)  # without the odd long pause
    jumps = np.flatnonzero(steps > 2 * mean)
    if not 4 <= len(jumps) < 0.12 * len(forward):  # where there are more, they already count as the usual step
        return jumps[:0]
    rows = np.median(np.diff(jumps))
    hold_most_time = np.median(steps[jumps]) > 2 * rows * np.delete(steps, jumps).clip(0).mean()
    keep_coming = rows <= _LARGEST_PACKET_ROWS and rows * len(jumps) > len(steps) / 2
    return jumps if hold_most_time and keep_coming else jumps[:0]


def _fit(times: np.ndarray, steps: np.ndarray, forward: np.ndarray, catch_up_rows: int) -> Clock | None:
    """`forward` are the steps by which the clock ticks. `steps` are changed in place."""
    stride = 1 + len(steps) // _ENOUGH_STAMPS
    usual = float(np.quantile(forward[:: 1 + len(forward) // _ENOUGH_STAMPS], 0.9, method="lower"))
    has_restarted, is_suspect = steps < -_RESTART_STEPS * usual, steps > 1.5 * usual
    start = steps[:_ENOUGH_STAMPS][~(has_restarted | is_suspect)[:_ENOUGH_STAMPS]]
    is_regular = bool(len(start) and start.std() < 0.1 * start.mean())
    stalls = not is_regular and np.count_nonzero(is_suspect) > max(5, 0.01 * len(forward))
    if stalls:  # stamped on arrival by a busy computer: only a pause well beyond its habit can be a loss
        habit = np.sort(forward)[-max(5, len(forward) // 500)]
        is_suspect = steps > min(3 * habit, _LONGEST_STALL_STEPS * usual)
    restarts, suspects = np.flatnonzero(has_restarted), np.flatnonzero(is_suspect)
    step = float(steps.mean(where=~(has_restarted | is_suspect)))
    if not 1e-12 < step < 1e15:
        return None
    rows = np.arange(0.0, len(times), stride)
    rows -= rows.mean()
    # The step tells a loss from a delay, and the losses refine the step. Delays bias the first estimate.
    for _ in range(3 if len(suspects) and not is_regular else 1):
        steps[restarts] = step
        missing = _missing(steps, suspects, step, usual, is_regular, catch_up_rows) if len(suspects) else {}
        even = times[::stride] - times[0]
        if missing or len(restarts):
            closed = np.concatenate([[0], steps])
            closed[1:][list(missing)] = (
                step if is_regular else steps[list(missing)] - step * np.array([*missing.values()])
            )
            even = np.cumsum(closed)[::stride]
        step = float((rows * even).sum() / (rows * rows).sum())  # the slope of a line through the stamps
        if not step > 1e-12:
            return None
    wander = float((even - rows * step).std())
    pace = _pace(even, stride) if wander > 3 * usual and not stalls else ()
    if pace:  # a line through a bent curve would misjudge the recording's length
        step = float(even[-1] - even[0]) / (stride * (len(even) - 1))
    error = 2 * wander / (step * len(steps))
    return Clock(step, error, missing, restarts.tolist(), bool(stalls), is_regular, pace)


def _pace(times: np.ndarray, stride: int) -> tuple[float, ...]:
    """The shortest, the median and the longest step among twenty parts, if they differ much."""
    part = max(1, len(times) // 20)
    steps = np.diff(times[::part]) / (part * stride)
    return (steps.min(), float(np.median(steps)), steps.max()) if steps.max() > 1.15 * steps.min() > 0 else ()


def _missing(
    steps: np.ndarray, suspects: np.ndarray, step: float, usual: float, is_regular: bool, catch_up_rows: int
) -> dict[int, int]:
    """How many samples were lost after each suspect row: the lag that later rows never make up."""
    lag = np.concatenate([[0], np.cumsum(steps - step)])
    missing = {}
    for row in suspects.tolist():
        later = lag[row + 1 : row + 1 + catch_up_rows]
        lost = later.min() - lag[row]
        can_tell = is_regular or len(later) > 16 or lost > 10 * usual
        if can_tell and lost > 0.5 * usual and round(lost / step):
            missing[row] = round(lost / step)
    return missing
