"""The power spectrum of each row, padded with zeros to a power of two.

Rows go through the FFT side by side, in groups of LANES, so that every step is a vector operation.
NumPy's FFT, with the copies into and out of it, took most of the spectral features' time.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from myopipe.features.kernels.batch import Batch
from myopipe.support.compiling import kernel

LANES = 32


@dataclass(frozen=True, eq=False)
class Periodogram:
    power: np.ndarray  # abs(FFT / N)² from 0 Hz to Nyquist: (groups, bins, LANES)
    shape: tuple[int, ...]  # (windows, channels)

    def sums(self, bands: Iterable[range], weights: np.ndarray, *, of_magnitude: bool = False) -> np.ndarray:
        """Weighted sums over ranges of bins, given a weight for each bin: (windows, bands, channels)."""
        edges = np.array([(bins.start, bins.stop) for bins in bands], np.uint64)
        out = np.zeros((len(edges), len(self.power), LANES))
        _sum_bands(self.power, edges, weights, of_magnitude, out)
        return self._by_window(out)

    def median_bins(self) -> np.ndarray:
        """The first bin that takes the power below Nyquist past half, or 0: (windows, channels)."""
        out = np.zeros((1, len(self.power), LANES))
        _count_below_half(self.power, np.empty((2, LANES)), out[0])
        return self._by_window(out)[:, 0]

    def _by_window(self, values: np.ndarray) -> np.ndarray:
        rows = values.reshape(len(values), -1)[:, : math.prod(self.shape)]
        return rows.reshape(-1, *self.shape).swapaxes(0, 1)


def padded_length(length: int) -> int:
    """The least power of two that holds `length` samples."""
    return 1 << (length - 1).bit_length()


def periodograms(batch: Batch, means: np.ndarray) -> tuple[Periodogram, Periodogram]:
    """Of the rows as they are, and of the rows less their `means` (windows, channels), from one FFT."""
    half = padded_length(batch.length) // 2
    rows = np.arange(math.ceil(means.size / LANES) * LANES).reshape(-1, LANES)
    offsets, means = batch.offsets.take(rows, mode="clip"), means.take(rows, mode="clip")  # repeats the last
    scratch, out = _aligned(2 * half * LANES), _aligned(2, len(rows), half + 1, LANES)
    _transform(batch.samples, offsets, batch.length, means, *_plan(batch.length), scratch, out)
    return Periodogram(out[0], batch.offsets.shape), Periodogram(out[1], batch.offsets.shape)


def _aligned(*shape: int) -> np.ndarray:
    """Empty, and starting on a cache line: vectors that straddle two lines are slower to store."""
    size = math.prod(shape)
    spacious = np.empty(size + 8)
    first = -spacious.ctypes.data % 64 // 8
    return spacious[first : first + size].reshape(shape)


@lru_cache(maxsize=16)
def _plan(length: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The bit-reversed order, the butterflies (a, b, root), the roots of unity, and a constant's spectrum."""
    size = padded_length(length)
    order, butterflies = np.zeros(1, np.int64), np.zeros((0, 3), np.int64)
    while (span := len(order)) < size // 2:
        order = np.concatenate([2 * order, 2 * order + 1])
        within = np.arange(span)
        joining = np.column_stack([within, within + span, within * (size // 2 // span)])
        # Each half is finished before the other is begun, which keeps the work in cache.
        butterflies = np.vstack([butterflies, np.add(butterflies, [span, span, 0]), joining])
    roots = np.exp(-2j * np.pi * np.arange(size // 2 + 1) / size)
    return (
        order.astype(np.uint64),
        butterflies.astype(np.uint64),
        roots,
        np.fft.rfft(np.ones(length), size) / length,
    )


@kernel
def _transform(
    samples: np.ndarray,
    offsets: np.ndarray,
    length: int,
    means: np.ndarray,
    order: np.ndarray,
    butterflies: np.ndarray,
    roots: np.ndarray,
    constant: np.ndarray,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """A radix-2 FFT of half the length, with even samples as real parts and odd ones as imaginary parts."""
    half = len(order)
    z = scratch.reshape(half, 2, LANES)  # with constant strides, the compiler can tell the parts apart
    for group in range(len(offsets)):
        for i in range(length):
            a = order[i // 2]
            for lane in range(LANES):
                z[a, i % 2, lane] = samples[np.uint64(offsets[group, lane] + i)] - means[group, lane]
        for i in range(length, 2 * half):
            a = order[i // 2]
            for lane in range(LANES):
                z[a, i % 2, lane] = 0

        for step in range(len(butterflies)):
            a, b, root = butterflies[step, 0], butterflies[step, 1], roots[butterflies[step, 2]]
            for lane in range(LANES):
                re, im = z[a, 0, lane], z[a, 1, lane]
                turned_re = z[b, 0, lane] * root.real - z[b, 1, lane] * root.imag
                turned_im = z[b, 0, lane] * root.imag + z[b, 1, lane] * root.real
                z[a, 0, lane], z[a, 1, lane] = re + turned_re, im + turned_im
                z[b, 0, lane], z[b, 1, lane] = re - turned_re, im - turned_im

        # Bins k and -k hold the spectra of the even and the odd samples, which make up the whole.
        scale = 0.5 / length
        for k in range(half + 1):
            a, b, root, of_one = np.uint64(k & (half - 1)), np.uint64(-k & (half - 1)), roots[k], constant[k]
            for lane in range(LANES):
                odd_re, odd_im = z[a, 1, lane] + z[b, 1, lane], z[b, 0, lane] - z[a, 0, lane]
                re = (z[a, 0, lane] + z[b, 0, lane] + odd_re * root.real - odd_im * root.imag) * scale
                im = (z[a, 1, lane] - z[b, 1, lane] + odd_re * root.imag + odd_im * root.real) * scale
                whole_re = re + means[group, lane] * of_one.real
                whole_im = im + means[group, lane] * of_one.imag
                out[0, group, k, lane] = whole_re * whole_re + whole_im * whole_im
                out[1, group, k, lane] = re * re + im * im


@kernel
def _sum_bands(power: np.ndarray, edges: np.ndarray, weights: np.ndarray, of_magnitude: bool, out: np.ndarray) -> None:
    for group in range(power.shape[0]):
        for band in range(len(edges)):
            for k in range(edges[band, 0], edges[band, 1]):
                weight = weights[k]
                for lane in range(power.shape[2]):
                    value = power[group, k, lane]
                    out[band, group, lane] += weight * (math.sqrt(value) if of_magnitude else value)


@kernel
def _count_below_half(power: np.ndarray, scratch: np.ndarray, out: np.ndarray) -> None:
    total, so_far = scratch[0], scratch[1]
    for group in range(power.shape[0]):
        for lane in range(power.shape[2]):
            total[lane] = so_far[lane] = 0
        for k in range(power.shape[1] - 1):
            for lane in range(power.shape[2]):
                total[lane] += power[group, k, lane]
        for k in range(power.shape[1] - 1):
            for lane in range(power.shape[2]):
                so_far[lane] += power[group, k, lane]
                out[group, lane] += (so_far[lane] <= total[lane] / 2) & (total[lane] > 0)
