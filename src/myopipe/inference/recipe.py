"""Everything between a raw signal and a classifier's input, as a saved model records it."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any, Literal

import numpy as np
from pydantic import PositiveFloat

from myopipe.config.custom import CustomSettings
from myopipe.config.defaults import window_and_step
from myopipe.config.schema import CleanSettings, SegmentSettings, SpectrogramSettings
from myopipe.config.section import Section
from myopipe.dsp.windows import gather
from myopipe.models import MODELS
from myopipe.recording import Channel


def reading_options(custom: CustomSettings) -> dict[str, Any]:
    """Those of the `custom` settings that say how one file is read, where they are not the defaults."""
    from myopipe.formats.table import Options

    names = {field.name for field in fields(Options)}
    if "{channel" in custom.pattern.lower():  # it tells which other files belong to a recording
        names.add("pattern")
    return custom.model_dump(mode="json", include=names, exclude_defaults=True)


class Recipe(Section):
    dataset: str
    model: str
    model_settings: dict[str, Any]
    classes: tuple[str, ...]
    rest: int | None
    seed: int
    adaptation: Literal["none", "unlabelled", "labelled"]
    channels: tuple[Channel, ...]
    rate_hz: PositiveFloat  # of the raw signal
    clean: CleanSettings
    cleaned_rate_hz: PositiveFloat
    segment: SegmentSettings
    features: tuple[str, ...] = ()
    spectrogram: SpectrogramSettings | None = None
    reading: dict[str, Any] = {}  # from `reading_options`

    @property
    def window(self) -> int:
        return window_and_step(self.segment, self.cleaned_rate_hz)[0]

    @property
    def step(self) -> int:
        return window_and_step(self.segment, self.cleaned_rate_hz)[1]

    def input_maker(self, full_scales: tuple[float, ...] = ()) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        """A function from cleaned samples and window starts to inputs: the code that the stages run.

        `full_scales` are a fitted classifier's, and only images need them.
        """
        kind, window = MODELS[self.model].input, self.window
        if kind == "features":
            from myopipe.features.extractor import Extractor

            return Extractor(list(self.features), self.channels, self.cleaned_rate_hz, window)
        if kind == "images" and self.spectrogram:
            from myopipe.dsp.spectrograms import Renderer

            renderer = Renderer(self.spectrogram, full_scales, self.cleaned_rate_hz, window)
            return lambda signal, starts: np.stack(
                [renderer.resized(renderer.image(signal[start : start + window])) for start in starts]
            )
        return partial(gather, window=window)
