"""Spectrograms for people to look at. An image model's colour scale comes from its own training windows."""

import numpy as np

from myopipe.config.schema import SpectrogramSettings
from myopipe.dsp.spectrograms import Renderer, full_scales
from myopipe.dsp.windows import thin_classes
from myopipe.experiment.records import Cleaning
from myopipe.inference.input_statistics import input_statistics

_GALLERY = 3  # images a class


def gallery_windows(labels: np.ndarray) -> np.ndarray:
    return thin_classes(labels, _GALLERY, np.random.default_rng(0))


def overall_renderer(
    settings: SpectrogramSettings, cleaning: Cleaning, samples: np.ndarray, offsets: np.ndarray, window: int
) -> tuple[Renderer, tuple[float, ...]]:
    """A renderer with the colour scales of all these windows, and those scales."""
    scales = tuple(full_scales(cleaning.channels, input_statistics(samples, offsets, window)["typical_rms"]))
    return Renderer(settings, scales, cleaning.rate_hz, window), scales
