"""Finding windows that were cut from one signal with overlap, and then given as separate trials."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_HEAD = 8  # samples at the start of a trial, by which it is looked for in the others
_FEWEST_LEVELS = 4  # a duller head, such as a flat line, could recur by chance
_FEWEST_VALUES = 24  # that two trials must share
_MOST_CANDIDATES = 20


def overlapping_trials(trials: Sequence[np.ndarray]) -> list[tuple[int, int]]:
    """Pairs (first, second) in which `second` begins inside `first`, at most one for each `second`.

    The trials are (samples, channels), in any order. Whole copies are left to `audit.copies`.
    """
    weights = np.random.default_rng(0).integers(1, 2**63, (2, max(_HEAD, trials[0].shape[1])), np.uint64) | np.uint64(1)

    def hashes(samples: np.ndarray) -> np.ndarray:
        bits = np.ascontiguousarray(samples, np.float64).view(np.uint64)
        rows = (bits ^ (bits >> np.uint64(32))) @ weights[0, : samples.shape[1]]
        return sliding_window_view(rows, _HEAD) @ weights[1, :_HEAD]

    usable = [index for index, trial in enumerate(trials) if len(trial) > _HEAD]
    sought = np.array([index for index in usable if len(np.unique(trials[index][:_HEAD])) >= _FEWEST_LEVELS], int)
    if not len(sought):
        return []
    heads = np.concatenate([hashes(trials[index][:_HEAD]) for index in sought])
    order = np.argsort(heads)
    heads, sought, pairs = heads[order], sought[order], dict[int, int]()
    for first in usable:
        own = hashes(trials[first])
        places = np.minimum(np.searchsorted(heads, own), len(heads) - 1)
        for start in (np.flatnonzero(heads[places[1:]] == own[1:]) + 1)[:_MOST_CANDIDATES]:
            second = int(sought[places[start]])
            shared = trials[first][start:][: len(trials[second])]
            is_new = second != first and second not in pairs and shared.size >= _FEWEST_VALUES
            if is_new and np.array_equal(shared, trials[second][: len(shared)]):
                pairs[second] = first
    return [(first, second) for second, first in sorted(pairs.items())]
