"""Sums over each row, from which most time-domain features follow. Each is (windows, channels)."""

from typing import NamedTuple

import numpy as np

from myopipe.features.kernels.batch import Batch, shared
from myopipe.support.compiling import kernel

# In the signal's own unit: 2 mV for a signal in volts.
WILLISON_THRESHOLD = 0.002


class Waveform(NamedTuple):
    absolute: np.ndarray
    length: np.ndarray
    zero_crossings: np.ndarray
    slope_changes: np.ndarray


class Moments(NamedTuple):
    mean: np.ndarray
    variance: np.ndarray


class Energies(NamedTuple):
    """Sums of squares of the signal, and of its first and second differences."""

    signal: np.ndarray
    first: np.ndarray
    second: np.ndarray


class Roughness(NamedTuple):
    second_length: np.ndarray  # the waveform length of the first difference
    large_steps: np.ndarray


@shared
def waveform(batch: Batch) -> Waveform:
    """Sums of absolute values and steps, and counts of crossings and turns, each (windows, channels)."""
    from myopipe.features.kernels.waveform import waveform_sums

    return Waveform(*waveform_sums(batch))


@shared
def moments(batch: Batch) -> Moments:
    """The mean, and the variance divided by N, each (windows, channels)."""
    return Moments(*batch.reduce(_moments, 2))


@shared
def energies(batch: Batch) -> Energies:
    """Sums of squares, each (windows, channels)."""
    return Energies(*batch.reduce(_energies, 3))


@shared
def roughness(batch: Batch) -> Roughness:
    """The sum of absolute second differences and the count of large steps, each (windows, channels)."""
    return Roughness(*batch.reduce(_roughness, 2))


@shared
def centred(batch: Batch) -> np.ndarray:
    """The windows less their means: (windows, channels, samples)."""
    return batch.run(_centre, batch.length, moments(batch).mean.ravel())


@kernel
def _moments(samples: np.ndarray, offsets: np.ndarray, length: int, out: np.ndarray) -> None:
    for row in range(len(offsets)):
        x = samples[offsets[row] : offsets[row] + length]
        total = squares = 0.0
        for i in range(length):
            deviation = x[i] - x[0]  # measured from a sample, so that an offset costs no precision
            total += deviation
            squares += deviation * deviation
        shift = total / length
        out[0, row], out[1, row] = x[0] + shift, squares / length - shift * shift


@kernel
def _energies(samples: np.ndarray, offsets: np.ndarray, length: int, out: np.ndarray) -> None:
    for row in range(len(offsets)):
        x = samples[offsets[row] : offsets[row] + length]
        signal, first, second = x[0] * x[0] + x[1] * x[1], (x[1] - x[0]) * (x[1] - x[0]), 0.0
        for i in range(length - 2):
            step = x[i + 2] - x[i + 1]
            bend = step - (x[i + 1] - x[i])
            signal += x[i + 2] * x[i + 2]
            first += step * step
            second += bend * bend
        out[0, row], out[1, row], out[2, row] = signal, first, second


@kernel
def _roughness(samples: np.ndarray, offsets: np.ndarray, length: int, out: np.ndarray) -> None:
    for row in range(len(offsets)):
        x = samples[offsets[row] : offsets[row] + length]
        bends, large = 0.0, 1 if abs(x[1] - x[0]) > WILLISON_THRESHOLD else 0
        for i in range(length - 2):
            step = x[i + 2] - x[i + 1]
            bends += abs(step - (x[i + 1] - x[i]))
            large += abs(step) > WILLISON_THRESHOLD
        out[0, row], out[1, row] = bends, large


@kernel
def _centre(samples: np.ndarray, offsets: np.ndarray, length: int, means: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(offsets)):
        x, mean = samples[offsets[row] : offsets[row] + length], means[row]
        for i in range(length):
            out[row, i] = x[i] - mean
