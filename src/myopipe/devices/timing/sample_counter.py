"""Lost samples, from a column that counts them while rows are still arriving."""

import numpy as np

from myopipe.errors import warn

_CYCLES = (2**8, 2**16)
_LONGEST_SKIP = 10_000  # a greater one is a garbled number


class SampleCounter:
    """Puts a row of NaN in the place of each sample that the counter skips.

    Args:
        column: where the counter is.
        stride: how far it goes up from one sample to the next.
        fewest: the shortest skip that is believed.
        where: what to call the device in a warning.
    """

    def __init__(self, column: int, stride: int, fewest: int, where: str) -> None:
        self._column, self._stride, self._fewest, self._where = column, stride, fewest, where
        self._lost, self._next_warning = 0, 1
        self.restart()

    @classmethod
    def of(cls, opening: np.ndarray, column: int, where: str, *, fewest: int = 1) -> "SampleCounter | None":
        """None unless that column of the first (rows, columns) goes up steadily, in ones or twos."""
        steps = np.diff(opening[:, column])
        steps = steps[np.isfinite(steps)]
        strides = [stride for stride in (1, 2) if len(steps) >= 8 and np.mean(steps == stride) >= 0.85]
        return cls(column, strides[0], fewest, where) if strides else None

    def restart(self) -> None:
        """After a silence, over which the counter may have come round any number of times."""
        self._expected = np.nan

    def filled(self, rows: np.ndarray) -> np.ndarray:
        """(rows, columns), with the lost ones put in. A row that is NaN already stands for one sample."""
        missing = np.zeros(len(rows), int)
        for row, value in enumerate(rows[:, self._column].tolist()):
            if value != self._expected and np.isfinite(value + self._expected):
                missing[row] = self._skipped(value)
            self._expected = (value if value == value else self._expected) + self._stride
        if not missing.any():
            return rows
        self._lost += int(missing.sum())
        if self._lost >= self._next_warning:
            self._next_warning = max(100, 10 * self._lost)
            warn(
                f"{self._where}: its counter shows that {self._lost} sample(s) have been lost so far. "
                "Check the cable, or bring a wireless board nearer."
            )
        return np.insert(rows, np.repeat(np.arange(len(rows)), missing), np.nan, axis=0)

    def _skipped(self, value: float) -> int:
        skip = value - self._expected
        if skip < 0:  # it has come round, or it begins again after some other number
            skip += next((cycle for cycle in _CYCLES if 0.8 * cycle < self._expected <= cycle + self._stride), 0)
            skip *= skip < 64 and value > 1
        count = int(skip // self._stride)
        return count if self._fewest <= count <= _LONGEST_SKIP else 0
