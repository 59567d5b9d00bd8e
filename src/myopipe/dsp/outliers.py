"""Z-score limits for each sample, and what to do with the samples beyond them."""

import numpy as np
from scipy.signal import lfilter

_MEAN_S, _QUIET_S, _BURST_S = 1.0, 2.0, 0.025
_SPIKE_S = 0.003  # a spike this short cannot raise its own limit
_WARM_UP_S = 0.1

Limits = tuple[np.ndarray, np.ndarray]


class _PastAverage:
    """An exponentially weighted mean of the samples up to `lag` samples ago."""

    def __init__(self, memory: float, lag: int) -> None:
        self._keep, self._lag = np.exp(-1 / memory), lag
        self._seen = 0

    def __call__(self, chunk: np.ndarray) -> np.ndarray:
        """(channels, samples) in and out."""
        if not self._seen:
            self._state = np.zeros((len(chunk), 1))
            self._pending = np.repeat(chunk[:, :1], self._lag, axis=1)
        average, self._state = lfilter([1 - self._keep], [1, -self._keep], chunk, zi=self._state)
        count = self._seen + np.arange(1, chunk.shape[1] + 1)
        average /= 1 - np.exp(np.maximum(count * np.log(self._keep), -40))  # the weight gathered so far
        self._seen += chunk.shape[1]
        joined = np.concatenate([self._pending, average], axis=1)
        self._pending = joined[:, chunk.shape[1] :]
        return joined[:, : chunk.shape[1]]


class RunningLimits:
    """Limits from the past alone.

    The deviation is the larger of a slow and a fast estimate. The fast one rises with a real burst, which a
    whole-recording z-score would cut, but not in time for a spike.
    """

    def __init__(self, z: float, rate_hz: float) -> None:
        lag = max(1, round(_SPIKE_S * rate_hz))
        self._z = z
        self._mean = _PastAverage(_MEAN_S * rate_hz, 1)
        self._quiet = _PastAverage(_QUIET_S * rate_hz, lag)
        self._burst = _PastAverage(_BURST_S * rate_hz, lag)
        self._warm_up = max(10, round(_WARM_UP_S * rate_hz))

    def __call__(self, chunk: np.ndarray) -> Limits:
        by_channel = np.ascontiguousarray(chunk.T)
        mean = self._mean(by_channel)
        energy = (by_channel - mean) ** 2
        reach = self._z * np.sqrt(np.maximum(self._quiet(energy), self._burst(energy)))
        reach[:, : self._warm_up] = np.inf
        self._warm_up = max(0, self._warm_up - len(chunk))
        return (mean - reach).T, (mean + reach).T


def recording_limits(z: float, samples: np.ndarray) -> Limits:
    mean, reach = samples.mean(axis=0), z * samples.std(axis=0)
    return mean - reach, mean + reach


def beyond(samples: np.ndarray, limits: Limits) -> np.ndarray:
    return (samples < limits[0]) | (samples > limits[1])


def interpolate(samples: np.ndarray, outliers: np.ndarray) -> np.ndarray:
    repaired = samples.copy()
    for channel, bad in zip(repaired.T, outliers.T, strict=True):
        if bad.any() and not bad.all():
            channel[bad] = np.interp(np.flatnonzero(bad), np.flatnonzero(~bad), channel[~bad])
    return repaired
