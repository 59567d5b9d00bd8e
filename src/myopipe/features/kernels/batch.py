"""A few windows of a signal, laid out for the kernels."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Self, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myopipe.support.compiling import kernel

T = TypeVar("T")


class NotFiniteError(Exception):
    """A window holds NaN or infinity."""


class Batch:
    """Some windows of some channels. A row is one channel of one window.

    Most kernels want each row in one piece, as `samples[offset : offset + length]`. That copy is made when first
    asked for. Rows overlap in it as their windows do in the signal, so each sample is held once.

    Args:
        signal: Flat, of any real type. Sample `t` of a channel is `signal[origin + t * stride]`.
        origins: (channels,)
        stride: See `signal`.
        starts: (windows,), the first sample of each, which must lie inside the signal with all its `length`.
    """

    def __init__(
        self, signal: np.ndarray, origins: np.ndarray, stride: int, starts: np.ndarray, length: int, rate_hz: float
    ) -> None:
        self.signal, self.origins, self.stride = signal.view(), origins, stride
        self.signal.flags.writeable = False  # numba would compile again for a writeable one
        self.starts, self.length, self.rate_hz = starts, length, rate_hz
        self.results: dict[Callable[..., Any], Any] = {}
        self._rows: tuple[np.ndarray, np.ndarray] | None = None

    @classmethod
    def of_signal(
        cls, signal: np.ndarray, channels: np.ndarray, starts: np.ndarray, length: int, rate_hz: float
    ) -> Self:
        """`signal` is (samples, all channels), contiguous in either order."""
        origins, stride = (channels, signal.shape[1]) if signal.flags.c_contiguous else (channels * len(signal), 1)
        return cls(signal.ravel("K"), origins, stride, starts, length, rate_hz)

    @classmethod
    def of_rows(cls, samples: np.ndarray, offsets: np.ndarray, length: int, rate_hz: float) -> Self:
        """From rows that are each in one piece already. Channels must lie equally far apart in every window."""
        batch = cls(samples, offsets[0] - offsets[0, 0], 1, offsets[:, 0].copy(), length, rate_hz)
        batch._rows = samples, offsets
        return batch

    @property
    def samples(self) -> np.ndarray:
        """Flat, float64."""
        return (self._rows or self._copy_rows())[0]

    @property
    def offsets(self) -> np.ndarray:
        """(windows, channels)"""
        return (self._rows or self._copy_rows())[1]

    def _copy_rows(self) -> tuple[np.ndarray, np.ndarray]:
        advance = self.starts[1:] - self.starts[:-1]
        advance[(advance < 0) | (advance > self.length)] = self.length
        places = np.zeros(len(self.starts), np.int64)
        np.cumsum(advance, out=places[1:])
        samples = np.empty((len(self.origins), places[-1] + self.length))
        if not _transpose(self.signal, self.origins, self.stride, self.starts, places, self.length, samples):
            raise NotFiniteError
        self._rows = samples.ravel(), places[:, None] + np.arange(0, samples.size, samples.shape[1])
        return self._rows

    def run(self, row_kernel: Callable[..., None], values: int, *arguments: object) -> np.ndarray:
        """Have `row_kernel(samples, offsets, length, *arguments, out)` fill `out` (rows, values).

        Returns (windows, channels, values).
        """
        out = np.empty((self.offsets.size, values))
        row_kernel(self.samples, self.offsets.ravel(), self.length, *arguments, out)
        return out.reshape(*self.offsets.shape, values)

    def reduce(self, row_kernel: Callable[..., None], values: int) -> np.ndarray:
        """As `run`, but `out` is (values, rows), which keeps each value contiguous: (values, windows, channels)."""
        out = np.empty((values, *self.offsets.shape))
        row_kernel(self.samples, self.offsets.ravel(), self.length, out.reshape(values, -1))
        return out

    def with_samples(self, samples: np.ndarray) -> "Batch":
        """The same windows over a sample-by-sample function of `self.samples`."""
        return self.of_rows(samples, self.offsets, self.length, self.rate_hz)

    def part(self, start: int, length: int) -> "Batch":
        """The same stretch of each window."""
        return self.of_rows(self.samples, self.offsets + start, length, self.rate_hz)

    def copy_windows(self) -> np.ndarray:
        """(windows, channels, samples)"""
        return sliding_window_view(self.samples, self.length)[self.offsets]


def shared(compute: Callable[[Batch], T]) -> Callable[[Batch], T]:
    """Compute once a batch, however many features ask. They must not change the result."""

    @wraps(compute)
    def remembered(batch: Batch) -> T:
        if compute not in batch.results:
            batch.results[compute] = compute(batch)
        return batch.results[compute]

    return remembered


@kernel
def _transpose(
    signal: np.ndarray,
    origins: np.ndarray,
    stride: int,
    starts: np.ndarray,
    places: np.ndarray,
    length: int,
    out: np.ndarray,
) -> bool:
    """Copy what each window adds to the one before it, and say whether all of it is finite."""
    finite = True
    filled = 0
    for window in range(len(starts)):
        count = places[window] + length - filled
        # Unsigned indices spare numba's test for negative ones.
        target, step = np.uint64(filled), np.uint64(stride)
        for row in range(len(origins)):
            source = np.uint64(origins[row] + (starts[window] + length - count) * stride)
            for i in range(np.uint64(count)):
                out[row, target + i] = signal[source + i * step]
            for i in range(np.uint64(count)):
                finite &= abs(out[row, target + i]) < np.inf
        filled += count
    return finite
