"""The sums behind Hudgins' features, read straight from the signal, and each sample once however the windows overlap.

The signal is cut into pieces wherever a window begins or ends, and a window adds up its pieces. So the other windows
decide the order in which a window's float64 terms are added, but nothing else.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from myopipe.features.kernels.batch import Batch
from myopipe.features.kernels.vectors import WIDTH, load, store, vector
from myopipe.support.compiling import kernel

SUMS = 4
HEAD = 2  # a sample's terms reach back this far, so a window's first samples belong to none of its pieces


def waveform_sums(batch: Batch) -> np.ndarray:
    """Absolute values, absolute steps, zero crossings and slope changes: (4, windows, channels)."""
    windows, channels = len(batch.starts), len(batch.origins)
    groups = _grouped(*batch.origins.tolist())
    edges = np.concatenate([batch.starts + HEAD, batch.starts + batch.length])
    order = edges.argsort(kind="stable")
    pieces, out = np.empty(len(edges) * groups.size * SUMS), np.empty((SUMS, windows, groups.size))
    if not _add_up(batch.signal, groups, batch.stride, edges, order, np.empty_like(order), pieces, out.ravel()):
        batch.samples  # noqa: B018 (raises, unless the samples are finite and only their sum is not)
    return out[..., :channels]


@lru_cache
def _grouped(*origins: int) -> np.ndarray:
    """(groups, WIDTH). The last channel fills up its group."""
    return np.array(origins + origins[-1:] * (-len(origins) % WIDTH), np.uint64).reshape(-1, WIDTH)


@kernel
def _add_up(
    signal: np.ndarray,
    groups: np.ndarray,
    stride: int,
    edges: np.ndarray,
    order: np.ndarray,
    ranks: np.ndarray,
    pieces: np.ndarray,
    out: np.ndarray,
) -> bool:
    """Piece `k` runs from `edges[order[k]]` to the next edge. Says whether the sums are finite."""
    windows, width, zero = len(edges) // 2, groups.size, vector(0.0, 0.0, 0.0, 0.0)

    def sample(t: int, a: int, b: int, c: int, d: int) -> Any:
        at = np.uint64(t * stride)  # unsigned indices spare numba's test for negative ones
        return vector(signal[at + a], signal[at + b], signal[at + c], signal[at + d])

    open_windows = 0
    for piece in range(len(edges)):
        ranks[order[piece]] = piece
        open_windows += 1 if order[piece] < windows else -1
        for group in range(len(groups) if open_windows else 0):
            start, stop = edges[order[piece]], edges[order[piece + 1]]
            a, b, c, d = groups[group, 0], groups[group, 1], groups[group, 2], groups[group, 3]
            adjacent = (b - a == 1) & (c - b == 1) & (d - c == 1)
            here = sample(start - 1, a, b, c, d)
            rise = here - sample(start - 2, a, b, c, d)
            absolute = travelled = crossings = turns = zero
            for t in range(start, stop):
                after = load(signal, t * stride + np.int64(a)) if adjacent else sample(t, a, b, c, d)
                step = after - here
                absolute += abs(after)
                travelled += abs(step)
                crossings += here * after < zero
                turns += rise * step <= zero
                here, rise = after, step
            for which, total in enumerate((absolute, travelled, crossings, turns)):
                store(pieces, (piece * SUMS + which) * width + group * WIDTH, total)

    for window in range(windows):
        for group in range(len(groups)):
            a, b, c, d = groups[group, 0], groups[group, 1], groups[group, 2], groups[group, 3]
            here, after = sample(edges[window] - 2, a, b, c, d), sample(edges[window] - 1, a, b, c, d)
            absolute, travelled, crossings, turns = abs(here) + abs(after), abs(after - here), here * after < zero, zero
            for piece in range(ranks[window], ranks[windows + window]):
                at = piece * SUMS * width + group * WIDTH
                absolute += load(pieces, at)
                travelled += load(pieces, at + width)
                crossings += load(pieces, at + 2 * width)
                turns += load(pieces, at + 3 * width)
            for which, total in enumerate((absolute, travelled, crossings, turns)):
                store(out, (which * windows + window) * width + group * WIDTH, total)
    finite = True
    for i in range(windows * width):
        finite &= out[i] < np.inf
    return finite
