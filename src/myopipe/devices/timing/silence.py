"""A device that stops sending, and comes back."""

import sys

import numpy as np

from myopipe.devices.timing.arrival_rate import ArrivalRate
from myopipe.errors import warn

SILENT_S = 1.0  # wireless boards deliver in bursts, up to half as far apart
_SHORTEST_GAP_S, _LONGEST_GAP_S = 0.2, 60.0
_HIGH_RATE_HZ = 2000  # where none is known yet, the gap must still be too long to bridge


class Silence:
    """Says when a device has gone and when it is back, and keeps the two sides of the gap apart.

    Args:
        where: what to call the device in a message.
        arrival: its rate, which is measured afresh after a gap.
    """

    def __init__(self, where: str, arrival: ArrivalRate) -> None:
        self._where, self._arrival = where, arrival
        self._heard_s: float | None = None
        self.has_begun = False

    def waited(self, seconds: float) -> None:
        """Nothing has come for `seconds` of listening. A stall of this computer must not count among them."""
        if seconds >= SILENT_S:
            self.begin("has stopped sending. Check its cable and its power")

    def begin(self, cause: str) -> None:
        """`cause` follows the device's name in the warning."""
        if not self.has_begun:
            self.has_begun = True
            warn(f"{self._where} {cause}. Waiting for it; Ctrl-C stops.")

    def ended_by(self, rows: np.ndarray, arrived_s: float) -> np.ndarray:
        """The (rows, columns) that have just come, after rows of NaN for any gap before them."""
        if not len(rows):
            return rows
        self._arrival.add(len(rows), arrived_s)
        gap_s, self._heard_s = arrived_s - (self._heard_s or arrived_s), arrived_s
        if not self.has_begun:
            return rows
        self.has_begun = False
        self._arrival.restart()
        print(f"{self._where} is back after {gap_s:.1f} s.", file=sys.stderr, flush=True)
        rate_hz = self._arrival.expected_hz or self._arrival.measured_hz or _HIGH_RATE_HZ
        count = round(min(max(gap_s, _SHORTEST_GAP_S), _LONGEST_GAP_S) * rate_hz)
        return np.concatenate([np.full((count, rows.shape[1]), np.nan), rows])
