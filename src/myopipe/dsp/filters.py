"""Filters over (samples, channels). The causal ones keep their state, so chunks give the same as a whole."""

import numpy as np

from myopipe.dsp.designs import designed
from myopipe.support.compiling import exact_kernel

NOTCH_QUALITY = 15  # wide enough for a mains frequency that drifts, or a rate that is slightly off


def butterworth_band(low_hz: float, high_hz: float | None, order: int, rate_hz: float) -> np.ndarray:
    if high_hz is None:
        return designed("butter", order, low_hz, "highpass", fs=rate_hz, output="sos")
    return designed("butter", order, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos")


def butterworth_stop(band_hz: tuple[float, float], order: int, rate_hz: float) -> np.ndarray:
    return designed("butter", order, band_hz, "bandstop", fs=rate_hz, output="sos")


def notch(mains_hz: float, rate_hz: float) -> np.ndarray:
    return designed("tf2sos", *designed("iirnotch", mains_hz, NOTCH_QUALITY, fs=rate_hz))


def gaussian_taps(sigma: float) -> np.ndarray:
    radius = max(1, round(4 * sigma))
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    return taps / taps.sum()


class CausalSections:
    def __init__(self, sections: np.ndarray) -> None:
        self._sections = sections
        self._state: np.ndarray | None = None

    def __call__(self, chunk: np.ndarray) -> np.ndarray:
        if self._state is None:  # start as if the first value had always been there: no ringing from an offset
            self._state = designed("sosfilt_zi", self._sections)[:, :, None] * chunk[0]
        filtered = np.array(chunk, np.float64, order="C")
        _run_sections(self._sections, self._state, filtered)
        return filtered


@exact_kernel
def _run_sections(sections: np.ndarray, state: np.ndarray, samples: np.ndarray) -> None:
    """As `scipy.signal.sosfilt`, in place. `state` is (sections, 2, channels)."""
    for t in range(len(samples)):
        for k in range(len(sections)):
            b0, b1, b2, a1, a2 = sections[k, 0], sections[k, 1], sections[k, 2], sections[k, 4], sections[k, 5]
            for channel in range(samples.shape[1]):
                x = samples[t, channel]
                y = samples[t, channel] = b0 * x + state[k, 0, channel]
                state[k, 0, channel] = b1 * x - a1 * y + state[k, 1, channel]
                state[k, 1, channel] = b2 * x - a2 * y


class CausalTaps:
    def __init__(self, taps: np.ndarray) -> None:
        self._taps = taps
        self._past: np.ndarray | None = None

    def __call__(self, chunk: np.ndarray) -> np.ndarray:
        if self._past is None:
            self._past = np.repeat(chunk[:1], len(self._taps) - 1, axis=0)
        joined = np.concatenate([self._past, chunk])
        self._past = joined[len(chunk) :]
        return np.column_stack([np.convolve(channel, self._taps, "valid") for channel in joined.T])


def zero_phase_sections(sections: np.ndarray, samples: np.ndarray) -> np.ndarray:
    from scipy.signal import sosfiltfilt

    usual_padding = 3 * (2 * len(sections) + 1)
    return sosfiltfilt(sections, samples, axis=0, padlen=min(usual_padding, len(samples) - 1))


def centred_taps(taps: np.ndarray, samples: np.ndarray) -> np.ndarray:
    from scipy.ndimage import convolve1d

    return convolve1d(samples, taps, axis=0, mode="reflect")
