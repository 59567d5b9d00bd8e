"""Finding muscle activations by their Teager-Kaiser energy."""

import numpy as np

from myopipe.config.schema import BurstSettings
from myopipe.recording import runs, to_samples

_QUIETEST = 0.05  # the share of a recording that is taken to be rest
_INDEPENDENT_HZ = 300  # faster sampling adds few independent values of surface EMG
# The envelope of noise, averaged over n independent values, peaks at about exp(9 / √n) times its quietest level.
_NOISE_SPREAD = 9.0


def teager_kaiser(emg: np.ndarray) -> np.ndarray:
    """x[n]² − x[n−1]·x[n+1] along the first axis; zero at the two ends."""
    energy = np.zeros(emg.shape)
    energy[1:-1] = emg[1:-1].astype(float) ** 2 - emg[:-2].astype(float) * emg[2:]
    return energy


def find_bursts(emg: np.ndarray, rate_hz: float, settings: BurstSettings) -> list[tuple[int, int]]:
    """The (start, stop) of each stretch of (samples, channels) in which a muscle is active.

    The rule `each_channel` holds every channel against its own maximum and its own noise. The rule `published`
    holds the sum of the channels against its maximum alone.
    """
    from scipy.ndimage import uniform_filter1d

    if not len(emg):
        return []
    smoothing = max(1, to_samples(settings.smoothing_ms, rate_hz))
    energy = np.abs(teager_kaiser(emg))
    if settings.rule == "published":
        envelope = uniform_filter1d(energy.sum(axis=1), smoothing)
        active = envelope > settings.threshold * envelope.max()
    else:
        envelopes = uniform_filter1d(energy, smoothing, axis=0)
        noise = _noise_ceiling(envelopes, smoothing * min(1, _INDEPENDENT_HZ / rate_hz))
        active = (envelopes > np.maximum(settings.threshold * envelopes.max(axis=0), noise)).any(axis=1)
    shortest = to_samples(settings.min_ms, rate_hz)
    return [(start, stop) for start, stop in runs(active) if active[start] and stop - start >= shortest]


def _noise_ceiling(envelopes: np.ndarray, independent_values: float) -> np.ndarray:
    """How high each channel's envelope can rise while its muscle rests."""
    return np.quantile(envelopes, _QUIETEST, axis=0) * np.exp(_NOISE_SPREAD / np.sqrt(independent_values))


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
