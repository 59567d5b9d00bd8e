"""Wavelet denoising."""

import numpy as np

_LEVELS = 4
_MAD_PER_SIGMA = 0.6745


def denoise(samples: np.ndarray, wavelet: str) -> np.ndarray:
    """Shrink the details of (samples, channels) by the universal threshold.

    The garrotte is used because soft thresholding would also shrink the large coefficients of real bursts.
    """
    import pywt

    levels = min(_LEVELS, pywt.dwt_max_level(len(samples), wavelet))
    if levels < 1:
        return samples
    approximation, *details = pywt.wavedec(samples, wavelet, level=levels, axis=0)
    noise = np.median(np.abs(details[-1]), axis=0) / _MAD_PER_SIGMA
    squared_threshold = noise**2 * 2 * np.log(len(samples))
    shrunk = [d * np.maximum(0, 1 - squared_threshold / np.maximum(d**2, 1e-200)) for d in details]
    return pywt.waverec([approximation, *shrunk], wavelet, axis=0)[: len(samples)]
