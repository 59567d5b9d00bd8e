"""Features for auxiliary channels such as a joint angle, in the channel's unit and seconds.

Derivatives come from least-squares fits, since differences of a quantised angle are mostly noise.
"""

import numpy as np

from myopipe.features.definitions.sums import centred, moments, waveform
from myopipe.features.feature import feature
from myopipe.features.kernels.batch import Batch


@feature(kind="aux")
def level(batch: Batch) -> np.ndarray:
    """Mean of an auxiliary channel."""
    return moments(batch).mean


@feature(kind="aux", name="range")
def extent(batch: Batch) -> np.ndarray:
    """Highest less lowest value of an auxiliary channel."""
    return np.ptp(centred(batch), axis=-1)


@feature(kind="aux")
def velocity(batch: Batch) -> np.ndarray:
    """Slope of the best-fitting line, in units a second."""
    return _coefficient(batch, _seconds_from_middle(batch))


@feature(kind="aux", shortest_window=3)
def acceleration(batch: Batch) -> np.ndarray:
    """Second derivative of the best-fitting parabola, in units a second squared."""
    squares = _seconds_from_middle(batch) ** 2
    return 2 * _coefficient(batch, squares - squares.mean())


@feature(kind="aux")
def speed(batch: Batch) -> np.ndarray:
    """Distance covered in either direction, in units a second."""
    return waveform(batch).length * batch.rate_hz / (batch.length - 1)


def _seconds_from_middle(batch: Batch) -> np.ndarray:
    return (np.arange(batch.length) - (batch.length - 1) / 2) / batch.rate_hz


def _coefficient(batch: Batch, orthogonal_term: np.ndarray) -> np.ndarray:
    return np.vecdot(centred(batch), orthogonal_term) / np.vecdot(orthogonal_term, orthogonal_term)
