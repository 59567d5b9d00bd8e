"""Finding muscle activations by their Teager-Kaiser energy."""

import numpy as np

from myopipe.config.schema import BurstSettings
from myopipe.recording import runs, to_samples


def teager_kaiser(emg: np.ndarray) -> np.ndarray:
    """x[n]² − x[n−1]·x[n+1] along the first axis; zero at the two ends."""
    energy = np.zeros(emg.shape)
    energy[1:-1] = emg[1:-1].astype(float) ** 2 - emg[:-2].astype(float) * emg[2:]
    return energy


def find_bursts(emg: np.ndarray, rate_hz: float, settings: BurstSettings) -> list[tuple[int, int]]:
    """The (start, stop) of each stretch where the envelope of (samples, channels) passes the threshold."""
    from scipy.ndimage import uniform_filter1d

    energy = np.abs(teager_kaiser(emg)).sum(axis=1)
    envelope = uniform_filter1d(energy, max(1, to_samples(settings.smoothing_ms, rate_hz)))
    active = envelope > settings.threshold * envelope.max(initial=0)
    shortest = to_samples(settings.min_ms, rate_hz)
    return [(start, stop) for start, stop in runs(active) if active[start] and stop - start >= shortest]


def burst_starts(bursts: list[tuple[int, int]], length: int, window: int, step: int) -> np.ndarray:
    """Windows that slide through each burst. A burst shorter than a window gets one, centred on it."""
    starts = [np.empty(0, int)]
    for start, stop in bursts if length >= window else []:
        if stop - start >= window:
            starts.append(np.arange(start, stop - window + 1, step))
        else:
            starts.append(np.clip([(start + stop - window) // 2], 0, length - window))
    return np.unique(np.concatenate(starts))


def moments(starts: np.ndarray, window: int) -> np.ndarray:
    """Number the windows from 1 so that those which overlap, directly or through others, share a number."""
    order = np.argsort(starts, kind="stable")
    numbers = np.empty(len(starts), int)
    numbers[order] = np.cumsum(np.diff(starts[order], prepend=-window - 1) >= window)
    return numbers
