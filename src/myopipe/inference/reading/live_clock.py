"""Telling lost samples from late ones, by time stamps that are still arriving."""

import numpy as np

from myopipe.errors import warn
from myopipe.recording import LONGEST_FILLED_GAP_S

_DRIFT = 0.05  # how much faster than its stated rate a device may run
_MEMORY_S = 60.0  # of the jitter
ROUNDING_S = 0.002  # stamps that stray further were taken on arrival, by a computer that may stall
_STALL_S = 0.1
_MOST_JITTER_S = 0.25  # wireless devices deliver in bursts up to this long
_LONGEST_GAP_S = 60.0


class LiveClock:
    """Follows how far the stamps lag behind the count of samples.

    Late samples catch up, so the lag falls again; lost ones never do. How far it has been seen to fall is the jitter,
    and a rise well beyond that is a loss.

    Args:
        rate_hz: of the samples.
        opening_s: (rows,), the first stamps, to learn the jitter from. They are still to be pushed.
        where: what to call the input in a warning.
    """

    def __init__(self, rate_hz: float, opening_s: np.ndarray, where: str) -> None:
        self._rate_hz, self._where = rate_hz, where
        self._previous_s, self._below_s, self._jitter_s = np.nan, 0.0, 0.0
        self._told = {"loss", "restart"}
        self.missing_before(opening_s)
        self._previous_s, self._below_s, self._told = np.nan, 0.0, set()

    def missing_before(self, times_s: np.ndarray) -> np.ndarray:
        """(rows,): the samples to put as NaN before each row. Where time goes back, enough to start afresh."""
        step_s, missing = 1 / self._rate_hz, np.zeros(len(times_s), int)
        for row, time_s in enumerate(times_s.tolist()):
            if not abs(time_s) < 1e30:  # a garbled row is taken to be on time
                time_s = self._previous_s + step_s
            jump_s, self._previous_s = time_s - self._previous_s, time_s
            if jump_s != jump_s:  # the first
                continue
            excess_s = jump_s - step_s - self._below_s  # over the greatest lag of late
            if jump_s < -max(LONGEST_FILLED_GAP_S, 2 * self._jitter_s):
                missing[row], self._below_s = int(LONGEST_FILLED_GAP_S * self._rate_hz) + 2, 0.0
                self._jitter_s = max(self._jitter_s, -jump_s * (-jump_s < _MOST_JITTER_S))
                self._tell("restart", f"its clock went back by {-jump_s:.3g} s, so windows start afresh there")
            elif excess_s > step_s / 2 + self._allowance_s():
                lost_s = min(excess_s + self._below_s, _LONGEST_GAP_S)
                missing[row], self._below_s = round(lost_s * self._rate_hz), 0.0
                self._tell("loss", f"its clock shows that {missing[row]} sample(s) were lost")
            else:
                self._below_s = max(0.0, -excess_s - _DRIFT * step_s)
                self._jitter_s = max(self._below_s, self._jitter_s * (1 - step_s / _MEMORY_S))
        return missing

    def _allowance_s(self) -> float:
        return min(max(2 * self._jitter_s, _STALL_S * (self._jitter_s > ROUNDING_S)), _MOST_JITTER_S)

    def _tell(self, kind: str, text: str) -> None:
        if kind not in self._told:
            self._told.add(kind)
            warn(f"{self._where}: {text}. This is said only once.")
