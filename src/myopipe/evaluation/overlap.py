"""Which windows share samples: within a recording, at the same moment, or through a copy."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from myopipe.audit.findings import Copy

_SPACING = 1 << 36  # more samples than any recording has


class Overlaps:
    """Lays all sources end to end, far apart, so that sharing a sample means overlapping on one axis.

    A window lasts until its target, `horizon` samples after its end. A model that learns from it also sees the
    `history` samples before it.
    """

    def __init__(self, windows: pd.DataFrame, copies: Sequence[Copy], history: int = 0, horizon: int = 0) -> None:
        self._history = history
        origins = pd.factorize(windows["source"])[0].astype(np.int64) * _SPACING
        self.starts = origins + windows["start"].to_numpy()
        self.stops = origins + windows["stop"].to_numpy() + horizon
        firsts = np.flatnonzero(~windows["recording"].duplicated())
        origin_of = dict(zip(windows["recording"].iloc[firsts], origins[firsts].tolist(), strict=True))
        # A recording without windows can still be the link between two that have some.
        for name in (name for copy in copies for name in (copy.first, copy.second)):
            origin_of.setdefault(name, -_SPACING * (len(origin_of) + 1))
        self._copies = [
            (
                origin_of[copy.first] + copy.first_start,
                origin_of[copy.second] + copy.second_start,
                copy.length,
            )
            for copy in copies
        ]
        self._copies += [(second, first, length) for first, second, length in self._copies]

    def not_overlapping(self, candidates: np.ndarray, held: np.ndarray, gap: int = 0) -> np.ndarray:
        """The candidates that stay `gap` samples away from every held window and its copies, as does their history."""
        if not len(held):
            return candidates
        starts, stops = self._with_copies(*_merged(self.starts[held] - gap, self.stops[held] + gap))
        before = np.searchsorted(starts, self.stops[candidates]) - 1
        return candidates[(before < 0) | (stops[before] <= self.starts[candidates] - self._history)]

    def copied_windows(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each copy, the windows centred in it, and the nearest window to each in its counterpart."""
        centres = (self.starts + self.stops) // 2
        order = np.argsort(centres, kind="stable")
        centres = centres[order]
        for here, there, length in self._copies:
            own = slice(*np.searchsorted(centres, [here, here + length]))
            other = slice(*np.searchsorted(centres, [there, there + length]))
            if len(order[own]) and len(order[other]):
                nearest = np.searchsorted(centres[other], centres[own] + there - here)
                yield order[own], order[other][np.minimum(nearest, len(order[other]) - 1)]

    def _with_copies(self, starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Follow copies of copies until nothing is added."""
        covered = 0
        while self._copies and covered < (covered := int((stops - starts).sum())):
            all_starts, all_stops = [starts], [stops]
            for here, there, length in self._copies:
                low, high = np.maximum(starts, here), np.minimum(stops, here + length)
                all_starts.append(low[low < high] + there - here)
                all_stops.append(high[low < high] + there - here)
            starts, stops = _merged(np.concatenate(all_starts), np.concatenate(all_stops))
        return starts, stops


def _merged(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(starts)
    starts, stops = starts[order], np.maximum.accumulate(stops[order])
    opens = np.append(True, starts[1:] > stops[:-1])
    return starts[opens], stops[np.append(opens[1:], True)]
