"""Missing samples in a signal that arrives in chunks."""

from collections.abc import Iterator

import numpy as np

from myopipe.formats.interpret.gaps import fill_short
from myopipe.recording import LONGEST_FILLED_GAP_S, all_true, runs

_LARGEST = 1e15  # no sensor reads more, and its square would overflow a filter's state for good


class Dropouts:
    """Bridges a short dropout as in a file, once its end has arrived. A long one ends the stretch."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._longest = rate_hz, int(LONGEST_FILLED_GAP_S * rate_hz)
        self._position = 0
        # The last good row, then the bad rows since. None while no stretch is open.
        self._waiting: np.ndarray | None = None

    def push(self, chunk: np.ndarray) -> Iterator[tuple[int | None, np.ndarray]]:
        """Yield finite pieces, each with its position if it begins a new stretch."""
        is_good = np.abs(chunk) < _LARGEST
        is_whole = len(chunk) > 0 and all_true(is_good)
        for start, stop in [(0, len(chunk))] if is_whole else runs(is_good.all(axis=1)):
            piece = chunk[start:stop]
            if is_whole or all_true(is_good[start]):
                if self._waiting is None:
                    yield self._position + start, piece
                else:
                    yield None, self._bridged(self._waiting, piece)
                self._waiting = piece[-1:].copy()
            elif self._waiting is not None:
                too_long = len(self._waiting) - 1 + len(piece) > self._longest
                self._waiting = None if too_long else np.concatenate([self._waiting, piece])
        self._position += len(chunk)

    def _bridged(self, waiting: np.ndarray, piece: np.ndarray) -> np.ndarray:
        if len(waiting) == 1:
            return piece
        gap = np.concatenate([waiting, piece[:1]])
        gap[~(np.abs(gap) < _LARGEST)] = np.nan
        filled = np.column_stack([fill_short(channel, self._rate_hz)[0] for channel in gap.T])
        return np.concatenate([filled[1:-1], piece])
