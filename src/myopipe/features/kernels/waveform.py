"""The sums behind Hudgins' features, read straight from the signal, and each sample once however the windows overlap.

The signal is cut into pieces wherever a window begins or ends, and a window adds up its pieces. So the other windows
decide the order in which a window's float64 terms are added, but nothing else.
"""

from typing import Any

import numpy as np

from myopipe.features.kernels.batch import Batch
from myopipe.features.kernels.vectors import fold, gather, load, load_first, prefetch, store, zeros
from myopipe.support.compiling import kernel

SUMS = 4
HEAD = 2  # a sample's terms reach back this far, so a window's first samples belong to none of its pieces
WIDEST = 8  # numbers at once
ALL_LANES = (0,) * WIDEST
AHEAD = 64  # samples. The processor's own guess at what comes next fails where rows are long

Sums = tuple[Any, Any, Any, Any]  # of vectors


def waveform_sums(batch: Batch) -> np.ndarray:
    """Absolute values, absolute steps, zero crossings and slope changes: (4, windows, channels)."""
    windows, channels = len(batch.starts), len(batch.origins)
    lanes = (0,) * min(WIDEST, 1 << channels.bit_length() - 1)
    edges = np.concatenate([batch.starts + HEAD, batch.starts + batch.length])
    order = edges.argsort(kind="stable")
    pieces, out = np.empty(len(edges) * channels * SUMS), np.empty((SUMS, windows, channels))
    origins, ranks = batch.origins.astype(np.int64, copy=False), np.empty_like(order)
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
    Slope changes are the samples that do not lie on a slope, which is counted because unused lanes add nothing to it.
    """
    windows, channels, width, zero = len(edges) // 2, len(origins), len(lanes), zeros(lanes)
    adjacent = True
    for channel in range(1, channels):
        adjacent &= origins[channel] == origins[0] + channel

    def sample(t: int, first: int, origin: int) -> Any:
        return load(zero, signal, t * stride + origin) if adjacent else gather(zero, signal, t * stride, origins, first)

    def added(totals: Sums, rise: Any, here: Any, after: Any, nought: Any) -> Sums:
        absolute, travelled, crossings, slopes = totals
        step = after - here
        crosses, goes_on = here * after < nought, nought < rise * step
        return absolute + abs(after), travelled + abs(step), crossings + crosses, slopes + goes_on

    def row_by_row(start: int, stop: int, first: int) -> Sums:
        origin, totals = origins[first], (zero, zero, zero, zero)
        here = sample(start - 1, first, origin)
        rise = here - sample(start - 2, first, origin)
        for t in range(start, stop):
            if width == WIDEST:
                prefetch(signal, (t + AHEAD) * stride + origin)
            after = sample(t, first, origin)
            totals = added(totals, rise, here, after, zero)
            here, rise = after, after - here
        return totals

    def several_rows_at_once(start: int, stop: int) -> Sums:
        wide, at, end = zeros(ALL_LANES), start * width + origins[0], stop * width + origins[0]
        totals = wide, wide, wide, wide
        while at + WIDEST <= end:
            here = load(wide, signal, at - width)
            totals = added(totals, here - load(wide, signal, at - 2 * width), here, load(wide, signal, at), wide)
            at += WIDEST
        here = load_first(wide, signal, at - width, end - at)
        rise = here - load_first(wide, signal, at - 2 * width, end - at)
        totals = added(totals, rise, here, load_first(wide, signal, at, end - at), wide)
        return fold(zero, totals[0]), fold(zero, totals[1]), fold(zero, totals[2]), fold(zero, totals[3])

    open_windows, rows_are_short = 0, width < WIDEST and adjacent and stride == width
    for piece in range(len(edges)):
        ranks[order[piece]] = piece
        open_windows += 1 if order[piece] < windows else -1
        for group in range(0, channels if open_windows else 0, width):
            start, stop, first = edges[order[piece]], edges[order[piece + 1]], min(group, channels - width)
            totals = several_rows_at_once(start, stop) if rows_are_short else row_by_row(start, stop, first)
            for which, total in enumerate(totals):
                store(pieces, (piece * SUMS + which) * channels + first, total)

    for window in range(windows):
        for group in range(0, channels, width):
            first = min(group, channels - width)
            origin = origins[first]
            here, after = sample(edges[window] - 2, first, origin), sample(edges[window] - 1, first, origin)
            absolute, travelled = abs(here) + abs(after), abs(after - here)
            crossings, slopes = here * after < zero, zero
            for piece in range(ranks[window], ranks[windows + window]):
                at = piece * SUMS * channels + first
                absolute += load(zero, pieces, at)
                travelled += load(zero, pieces, at + channels)
                crossings += load(zero, pieces, at + 2 * channels)
                slopes += load(zero, pieces, at + 3 * channels)
            for which, total in enumerate((absolute, travelled, crossings, slopes)):
                store(out, (which * windows + window) * channels + first, total)
    finite = True
    inner_samples, last_sum = edges[windows] - edges[0], 3 * windows * channels
    for i in range(windows * channels):
        finite &= out[i] < np.inf
        out[last_sum + i] = inner_samples - out[last_sum + i]
    return finite
