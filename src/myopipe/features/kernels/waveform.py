"""The sums behind Hudgins' features, read straight from the signal, and each sample once however the windows overlap.

The signal is cut into pieces wherever a window begins or ends, and a window adds up its pieces. So the other windows
decide the order in which a window's float64 terms are added, but nothing else.
"""

from typing import Any

import numpy as np

from myopipe.features.kernels.batch import Batch
from myopipe.features.kernels.vectors import gather, load, prefetch, store, zeros
from myopipe.support.compiling import kernel

SUMS = 4
HEAD = 2  # a sample's terms reach back this far, so a window's first samples belong to none of its pieces
WIDEST = 8  # channels at once
AHEAD = 64  # samples. The processor's own guess at what comes next fails where rows are long


def waveform_sums(batch: Batch) -> np.ndarray:
    """Absolute values, absolute steps, zero crossings and slope changes: (4, windows, channels)."""
    windows, channels = len(batch.starts), len(batch.origins)
    lanes = (0,) * min(WIDEST, 1 << channels.bit_length() - 1)
    edges = np.concatenate([batch.starts + HEAD, batch.starts + batch.length])
    order = edges.argsort(kind="stable")
    pieces, out = np.empty(len(edges) * channels * SUMS), np.empty((SUMS, windows, channels))
    origins, ranks = batch.origins.astype(np.int64), np.empty_like(order)
    if not _add_up(batch.signal, origins, lanes, batch.stride, edges, order, ranks, pieces, out.ravel()):
        batch.samples  # noqa: B018 (raises, unless the samples are finite and only their sum is not)
    return out


@kernel
def _add_up(
    signal: np.ndarray,
    origins: np.ndarray,
    lanes: tuple[int, ...],
    stride: int,
    edges: np.ndarray,
    order: np.ndarray,
    ranks: np.ndarray,
    pieces: np.ndarray,
    out: np.ndarray,
) -> bool:
    """Piece `k` runs from `edges[order[k]]` to the next edge. Says whether the sums are finite.

    Channels are taken in groups as wide as `lanes`. The last group overlaps the one before it if it must.
    """
    windows, channels, width, zero = len(edges) // 2, len(origins), len(lanes), zeros(lanes)
    adjacent = True
    for channel in range(1, channels):
        adjacent &= origins[channel] == origins[0] + channel

    def sample(t: int, first: int, origin: int) -> Any:
        return load(zero, signal, t * stride + origin) if adjacent else gather(zero, signal, t * stride, origins, first)

    open_windows = 0
    for piece in range(len(edges)):
        ranks[order[piece]] = piece
        open_windows += 1 if order[piece] < windows else -1
        for group in range(0, channels if open_windows else 0, width):
            start, stop, first = edges[order[piece]], edges[order[piece + 1]], min(group, channels - width)
            origin = origins[first]
            here = sample(start - 1, first, origin)
            rise = here - sample(start - 2, first, origin)
            absolute = travelled = crossings = turns = zero
            for t in range(start, stop):
                if width == WIDEST:
                    prefetch(signal, (t + AHEAD) * stride + origin)
                after = sample(t, first, origin)
                step = after - here
                absolute += abs(after)
                travelled += abs(step)
                crossings += here * after < zero
                turns += rise * step <= zero
                here, rise = after, step
            for which, total in enumerate((absolute, travelled, crossings, turns)):
                store(pieces, (piece * SUMS + which) * channels + first, total)

    for window in range(windows):
        for group in range(0, channels, width):
            first = min(group, channels - width)
            origin = origins[first]
            here, after = sample(edges[window] - 2, first, origin), sample(edges[window] - 1, first, origin)
            absolute, travelled, crossings, turns = abs(here) + abs(after), abs(after - here), here * after < zero, zero
            for piece in range(ranks[window], ranks[windows + window]):
                at = piece * SUMS * channels + first
                absolute += load(zero, pieces, at)
                travelled += load(zero, pieces, at + channels)
                crossings += load(zero, pieces, at + 2 * channels)
                turns += load(zero, pieces, at + 3 * channels)
            for which, total in enumerate((absolute, travelled, crossings, turns)):
                store(out, (which * windows + window) * channels + first, total)
    finite = True
    for i in range(windows * channels):
        finite &= out[i] < np.inf
    return finite
