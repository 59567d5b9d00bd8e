"""A few windows of a signal, laid out for the kernels."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myopipe.errors import MyopipeError
from myopipe.features.kernels.runtime import kernel

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Batch:
    """A row is one channel of one window: `samples[offset : offset + length]`.

    Rows overlap in `samples` as their windows do in the signal, so each sample is held once.
    """

    samples: np.ndarray  # flat, float64
    offsets: np.ndarray  # (windows, channels)
    length: int
    rate_hz: float
    results: dict[Callable[..., Any], Any] = field(default_factory=dict, init=False)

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
        return replace(self, samples=samples)

    def part(self, start: int, length: int) -> "Batch":
        """The same stretch of each window."""
        return replace(self, offsets=self.offsets + start, length=length)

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


def load(signal: np.ndarray, channels: np.ndarray, starts: np.ndarray, length: int, rate_hz: float) -> Batch:
    """The windows at `starts`, which must lie inside `signal` (samples, all channels)."""
    advance = starts[1:] - starts[:-1]
    advance[(advance < 0) | (advance > length)] = length
    places = np.zeros(len(starts), np.int64)
    np.cumsum(advance, out=places[1:])
    samples = np.empty((len(channels), places[-1] + length))
    if not _transpose(signal, channels, starts, places, length, samples):
        raise _not_finite(signal, channels, starts, length)
    offsets = places[:, None] + np.arange(0, samples.size, samples.shape[1])
    return Batch(samples.ravel(), offsets, length, rate_hz)


@kernel
def _transpose(
    signal: np.ndarray,
    channels: np.ndarray,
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
        source, target = np.uint64(starts[window] + length - count), np.uint64(filled)
        for row in range(len(channels)):
            channel = np.uint64(channels[row])
            for i in range(np.uint64(count)):
                out[row, target + i] = signal[source + i, channel]
            for i in range(np.uint64(count)):
                finite &= abs(out[row, target + i]) < np.inf
        filled += count
    return finite


def _not_finite(signal: np.ndarray, channels: np.ndarray, starts: np.ndarray, length: int) -> MyopipeError:
    first = starts.min()
    sample, row = np.argwhere(~np.isfinite(signal[first : starts.max() + length, channels]))[0]
    return MyopipeError(
        f"signal has NaN or infinite values, as at sample {first + sample} of channel {channels[row]}. "
        "Fill them in, or split the signal around them."
    )
