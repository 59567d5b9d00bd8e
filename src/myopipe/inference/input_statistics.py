"""What a model's training signal was like, so that other input can be compared with it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from myopipe.dsp.windows import gather

Statistics = dict[str, np.ndarray]

_MOST_WINDOWS = 4000
_BATCH_VALUES = 1 << 18
_TAIL = 0.01  # the share of training windows that lie beyond each limit
_FLAT = 1e-4  # of a channel's loud level: filters leave a trace of a constant signal
_RANGE_OF_TYPICAL = ((1 / 25,), (4.0,))


class Measures(NamedTuple):
    """Each is (windows, channels)."""

    rms: np.ndarray
    deviation: np.ndarray  # the standard deviation
    mobility: np.ndarray  # Hjorth's: the size of a step beside the deviation. It rises with the frequency


def window_batches(samples: np.ndarray, starts: np.ndarray, window: int) -> Iterator[np.ndarray]:
    """The windows of (samples, channels), a few at a time, as (windows, channels, samples) float64."""
    size = max(1, _BATCH_VALUES // (window * samples.shape[1]))
    for at in range(0, len(starts), size):
        yield gather(samples, starts[at : at + size], window).transpose(0, 2, 1).astype(float, order="C")


def measure(samples: np.ndarray, starts: np.ndarray, window: int) -> Measures:
    """Of the windows that begin at `starts` in the cleaned (samples, channels)."""
    parts = []
    for windows in window_batches(samples, starts, window):
        steps = windows[..., 1:] - windows[..., :-1]
        parts.append([windows.sum(axis=2), *(np.einsum("wcs,wcs->wc", each, each) for each in (windows, steps))])
    mean, power, step_power = np.concatenate(parts, axis=1) / window
    variance = np.maximum(power - mean * mean, 1e-200)
    return Measures(np.sqrt(power), np.sqrt(variance), np.sqrt(step_power / variance))


def evenness(samples: np.ndarray, starts: np.ndarray, window: int) -> np.ndarray:
    """(windows, channels): the mean size of a step beside its RMS. It is 0.8 for noise, and less for a staircase."""
    sizes = (np.abs(np.diff(windows)) for windows in window_batches(samples, starts, window))
    return np.concatenate([each.mean(axis=2) / np.sqrt(np.square(each).mean(axis=2) + 1e-200) for each in sizes])


def input_statistics(samples: np.ndarray, offsets: np.ndarray, window: int) -> Statistics:
    """A few numbers for each channel, from evenly spaced training windows.

    Args:
        samples: (samples, channels), cleaned. It may stay on disk.
        offsets: (windows,), where each training window starts in `samples`.
        window: the length of a window, in samples.

    Returns:
        Arrays of (channels,): `typical_rms`, `typical_evenness`, and `flat_share`, the share of windows in which
        the channel stood still. Arrays of (2, channels), between which nearly all other windows lay: `rms_range`
        and `mobility_range`.
    """
    offsets = np.asarray(offsets)[:: -(-len(offsets) // _MOST_WINDOWS)]
    rms, deviation, mobility = measure(samples, offsets, window)
    is_flat = deviation <= _FLAT * np.quantile(deviation, 1 - _TAIL, axis=0) + 1e-30
    counts = ~is_flat | is_flat.all(axis=0)
    lows_and_highs = {
        name: np.nanquantile(np.where(counts, values, np.nan), [_TAIL, 1 - _TAIL], axis=0)
        for name, values in (("rms_range", rms), ("mobility_range", mobility))
    }
    return lows_and_highs | {
        "typical_rms": np.sqrt(np.median(rms * rms, axis=0)),
        "typical_evenness": np.median(evenness(samples, offsets[:: 1 + len(offsets) // 500], window), axis=0),
        "flat_share": is_flat.mean(axis=0),
    }


def rms_range(statistics: Statistics) -> np.ndarray:
    """(2, channels). A model of format 1 knows only the typical level, so its range is a wide guess around that."""
    return statistics.get("rms_range", statistics["typical_rms"] * _RANGE_OF_TYPICAL)


def widened(statistics: Statistics, other: Statistics) -> Statistics:
    """With ranges that also take in `other`'s, such as those of the person that a model is calibrated for."""
    if not len(statistics.get("typical_rms", ())):
        return statistics
    ranges = {"rms_range": rms_range(statistics), "mobility_range": statistics.get("mobility_range")}
    return statistics | {
        name: np.stack([np.minimum(own[0], other[name][0]), np.maximum(own[1], other[name][1])])
        for name, own in ranges.items()
        if own is not None
    }
