"""Features of a window's spectrum. They share one FFT of the whole window, or one Welch estimate."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.features.batch import Batch, shared
from myopipe.features.definitions.sums import moments
from myopipe.features.feature import SMALLEST_POWER, feature, floored_log, ratio
from myopipe.features.runtime import kernel

BAND_EDGES_HZ = (0, 20, 45, 70, 100, 150, 220, 320, 500)
DFTR_EDGES_HZ = (20, 92, 163, 235, 305, 378, 450)
WELCH_SEGMENT = 256

Bands = dict[str, slice]  # each band's name and its FFT bins


def _padded(window: int) -> int:
    return 1 << (window - 1).bit_length()


def _frequencies(rate_hz: float, window: int) -> np.ndarray:
    """Of the FFT's bins below Nyquist."""
    return np.arange(_padded(window) // 2) * (rate_hz / _padded(window))


@lru_cache
def _power_bands(rate_hz: float, window: int) -> Bands:
    """Bands stop at Nyquist, and one too narrow to hold a bin joins the next."""
    frequencies = _frequencies(rate_hz, window)
    bands, low, first = {}, 0.0, 0
    for edge in BAND_EDGES_HZ[1:]:
        stop = int(np.searchsorted(frequencies, edge))
        if stop == len(frequencies):
            return bands | {f"{low:g}-{rate_hz / 2:g}hz": slice(first, stop + 1)}
        if stop > max(first, 1):  # the bin at 0 Hz is empty, since the mean is removed
            bands[f"{low:g}-{edge}hz"] = slice(first, stop)
            low, first = edge, stop
    return bands


@lru_cache
def _dftr_bands(rate_hz: float, window: int) -> Bands:
    frequencies = _frequencies(rate_hz, window)
    return {
        f"{low}-{high}hz": slice(
            np.searchsorted(frequencies, low, "right"), np.searchsorted(frequencies, high)
        )
        for low, high in pairwise(DFTR_EDGES_HZ)
        if high < rate_hz / 2
    }


def _power_columns(channels: Sequence[int], rate_hz: float, window: int) -> list[str]:
    return _band_columns("log_band_power", _power_bands(rate_hz, window), channels, rate_hz, window)


def _dftr_columns(channels: Sequence[int], rate_hz: float, window: int) -> list[str]:
    return _band_columns("dftr", _dftr_bands(rate_hz, window), channels, rate_hz, window)


def _band_columns(name: str, bands: Bands, channels: Sequence[int], rate_hz: float, window: int) -> list[str]:
    if not bands or any(bins.start >= bins.stop for bins in bands.values()):
        raise MyopipeError(
            f"feature {name} cannot resolve its bands in {window} samples at {rate_hz:g} Hz. "
            "Use a longer window, a higher rate or another feature."
        )
    return [f"{channel}_{band}" for band in bands for channel in channels]


@feature()
def mnf(batch: Batch) -> np.ndarray:
    """Mean frequency, in Hz."""
    return ratio(np.vecdot(_power(batch), _frequencies(batch.rate_hz, batch.length)), _total_power(batch))


@feature()
def mdf(batch: Batch) -> np.ndarray:
    """Median frequency, in Hz: the first bin that takes the power past half."""
    bins = np.empty(batch.offsets.shape)
    _find_medians(_power(batch), _total_power(batch), bins)
    return bins * (batch.rate_hz / _padded(batch.length))


@feature(log_floor=SMALLEST_POWER)
def mnp(batch: Batch) -> np.ndarray:
    """Mean power of the spectrum's bins."""
    return _total_power(batch) / (_padded(batch.length) // 2)


@feature()
def sm(batch: Batch) -> np.ndarray:
    """Second spectral moment: the sum of power times frequency squared."""
    return np.vecdot(_power(batch), _frequencies(batch.rate_hz, batch.length) ** 2)


@feature(layout=_dftr_columns)
def dftr(batch: Batch) -> np.ndarray:
    """Mean spectral magnitude to the power 2/3, in up to six bands from 20 to 450 Hz."""
    magnitudes = np.sqrt(_power(batch))
    bands = _dftr_bands(batch.rate_hz, batch.length).values()
    return np.stack([magnitudes[..., bins].mean(axis=-1) for bins in bands], axis=1) ** (2 / 3)


@feature(layout=_power_columns, shortest_window=4)
def log_band_power(batch: Batch) -> np.ndarray:
    """Logarithm of the variance in each of up to eight bands from 0 to 500 Hz."""
    parts = _spectrum(batch).view(np.float64)  # real and imaginary, in turn
    bands = _power_bands(batch.rate_hz, batch.length).values()
    pieces = [parts[..., 2 * bins.start : 2 * bins.stop] for bins in bands]
    powers = np.stack([2 * np.vecdot(piece, piece) for piece in pieces], axis=1)
    if sum(piece.shape[-1] for piece in pieces) == parts.shape[-1]:
        powers[:, -1] -= parts[..., -2] ** 2  # Nyquist has no mirror image
    return floored_log(powers / (batch.length * _padded(batch.length)), SMALLEST_POWER)


@feature(log_floor=SMALLEST_POWER)
def peak_power(batch: Batch) -> np.ndarray:
    """Highest density of the Welch spectrum, in units² per Hz."""
    return _welch(batch).max(axis=-1)


@feature()
def peak_frequency(batch: Batch) -> np.ndarray:
    """Where the Welch spectrum is highest, in Hz."""
    return _welch(batch).argmax(axis=-1) * (batch.rate_hz / min(WELCH_SEGMENT, batch.length))


@shared
def _spectrum(batch: Batch) -> np.ndarray:
    """FFT of each window less its mean, padded to a power of two: (windows, channels, bins)."""
    return _transform(batch, np.ones(batch.length), _padded(batch.length))


@shared
def _power(batch: Batch) -> np.ndarray:
    """abs(FFT / N)² below Nyquist, with the mean put back: (windows, channels, bins)."""
    spectrum = _spectrum(batch)
    of_constant = np.fft.rfft(np.ones(batch.length), _padded(batch.length))
    power = np.empty((*batch.offsets.shape, spectrum.shape[-1] - 1))
    _square(spectrum, moments(batch).mean, of_constant, batch.length**-2, power)
    return power


@shared
def _total_power(batch: Batch) -> np.ndarray:
    return _power(batch).sum(axis=-1)


@shared
def _welch(batch: Batch) -> np.ndarray:
    """As `scipy.signal.welch` with its defaults: (windows, channels, bins)."""
    size = min(WELCH_SEGMENT, batch.length)
    firsts = np.arange(0, batch.length - size + 1, size - size // 2)
    segments = Batch(batch.samples, batch.offsets.reshape(-1, 1) + firsts, size, batch.rate_hz)
    hann = np.sin(np.pi * np.arange(size) / size) ** 2
    spectra = _transform(segments, hann, size)
    density = (spectra.real**2 + spectra.imag**2).mean(axis=1) / (batch.rate_hz * np.vecdot(hann, hann))
    density[:, 1 : (size + 1) // 2] *= 2  # all but 0 Hz and Nyquist have a mirror image
    return density.reshape(*batch.offsets.shape, -1)


def _transform(batch: Batch, taper: np.ndarray, size: int) -> np.ndarray:
    return np.fft.rfft(batch.run(_frame, size, moments(batch).mean.ravel(), taper))


@kernel
def _frame(
    samples: np.ndarray,
    offsets: np.ndarray,
    length: int,
    means: np.ndarray,
    taper: np.ndarray,
    out: np.ndarray,
) -> None:
    for row in range(len(offsets)):
        x, mean, padding = samples[offsets[row] : offsets[row] + length], means[row], out[row, length:]
        for i in range(length):
            out[row, i] = (x[i] - mean) * taper[i]
        for i in range(len(padding)):
            padding[i] = 0


@kernel
def _square(
    spectrum: np.ndarray, means: np.ndarray, of_constant: np.ndarray, scale: float, out: np.ndarray
) -> None:
    for window in range(out.shape[0]):
        for channel in range(out.shape[1]):
            mean = means[window, channel]
            for i in range(out.shape[2]):
                real = spectrum[window, channel, i].real + mean * of_constant[i].real
                imaginary = spectrum[window, channel, i].imag + mean * of_constant[i].imag
                out[window, channel, i] = (real * real + imaginary * imaginary) * scale


@kernel
def _find_medians(power: np.ndarray, totals: np.ndarray, out: np.ndarray) -> None:
    for window in range(power.shape[0]):
        for channel in range(power.shape[1]):
            out[window, channel] = so_far = 0.0
            for i in range(power.shape[2]):
                so_far += power[window, channel, i]
                if so_far > totals[window, channel] / 2:
                    out[window, channel] = i
                    break
