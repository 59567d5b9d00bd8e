"""Telling a sensor that sends an envelope, as MyoWare's do, from one that sends raw EMG."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_CLEARLY = 3.0  # times


class Level(NamedTuple):
    """Of one repetition's EMG, each (channels,)."""

    movement: str
    mean: np.ndarray
    ripple: np.ndarray  # from one sample to the next

    @classmethod
    def of(cls, movement: str, samples: np.ndarray) -> "Level":
        samples = samples[np.isfinite(samples).all(axis=1)]
        return cls(movement, samples.mean(axis=0), np.diff(samples, axis=0).std(axis=0))


def is_envelope(levels: Sequence[Level]) -> bool:
    """Whether the movement sets the mean of most channels, which a band-pass would remove.

    The mean of raw EMG stays put, or drifts whatever the movement, so at least two rounds are needed.
    """
    names = {level.movement for level in levels}
    means = [np.array([level.mean for level in levels if level.movement == name]) for name in names]
    means = [own for own in means if len(own) > 1]
    if len(means) < 2:
        return False
    between = np.ptp([own.mean(axis=0) for own in means], axis=0)
    within = np.mean([own.std(axis=0, ddof=1) for own in means], axis=0)
    ripple = np.max([level.ripple for level in levels], axis=0)
    return bool(np.mean(between > _CLEARLY * np.maximum(within, ripple)) >= 0.5)
