"""Bringing whatever a user has into the channels and units that a model was trained on."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from myopipe.errors import MyopipeError, warn
from myopipe.formats import read
from myopipe.formats.interpret.matching import conform, match
from myopipe.inference.recipe import Recipe
from myopipe.recording import Channel, Signals


def as_signals(signal: Any, recipe: Recipe, rate_hz: float | None, **reading: Any) -> Signals:
    """A path or `Signals` brings its own rate. An array or DataFrame has `rate_hz`, or else the model's."""
    if isinstance(signal, str | os.PathLike):
        return read_for(recipe, Path(signal), rate_hz, **reading)
    if reading:
        raise MyopipeError(f"{', '.join(reading)}: not an option of predict, unless it is given a file to read.")
    if isinstance(signal, Signals):
        return conform(signal, recipe.channels, None, where="the signal")
    return Signals(as_samples(signal, recipe.channels), checked_rate(rate_hz, recipe), recipe.channels)


def read_for(recipe: Recipe, path: Path, rate_hz: float | None, **options: Any) -> Signals:
    """A file's signals in the model's channels and units, telling the user of each assumption."""
    try:
        signals = read(path, rate_hz=rate_hz, **options)
    except MyopipeError:
        if rate_hz:
            raise
        signals = read(path, rate_hz=recipe.rate_hz, **options)  # raises again unless only the rate was lacking
        warn(f"{path} does not give its rate, so the model's {recipe.rate_hz:g} Hz is used. Else give --rate-hz.")
    signals = conform(signals, recipe.channels, None, where=str(path))
    for note in signals.notes:
        warn(f"{path}: {note}")
    return signals


def checked_rate(rate_hz: float | None, recipe: Recipe) -> float:
    if rate_hz is not None and not recipe.rate_hz / 100 <= rate_hz <= recipe.rate_hz * 100:
        raise MyopipeError(f"a rate of {rate_hz:g} Hz is too far from the model's {recipe.rate_hz:g} Hz. Check it.")
    return rate_hz or recipe.rate_hz


def as_samples(signal: Any, channels: tuple[Channel, ...]) -> np.ndarray:
    """(samples, channels) float64. A DataFrame's columns are matched by name, an array's by position."""
    if isinstance(signal, pd.DataFrame) and not all(isinstance(name, int) for name in signal.columns):
        have = tuple(Channel(str(name)) for name in signal.columns)
        signal = signal.iloc[:, list(match(have, channels, where="the DataFrame")[0])]
    try:
        samples = np.asarray(signal, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise MyopipeError(f"the signal is not all numbers ({error}). Give a (samples, channels) array.") from error
    if samples.ndim == 1 and (len(channels) == 1 or len(samples) in (0, len(channels))):
        samples = samples.reshape(-1, len(channels))
    if samples.ndim != 2 or samples.shape[1] != len(channels):
        raise MyopipeError(
            f"the signal has shape {samples.shape}, and the model needs (samples, {len(channels)}): "
            f"{', '.join(channel.name for channel in channels)}."
        )
    return samples
