"""A recording, replayed at its own pace."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from myopipe.devices.source import Source
from myopipe.inference.reading.recordings import read_for
from myopipe.inference.recipe import Recipe
from myopipe.recording import Signals

_CHUNK_S = 0.01


def open_source(recipe: Recipe, rate_hz: float | None, path: Path, **reading: Any) -> Source:
    """The file is read as `predict` reads it. `reading` are options of `myopipe.read`."""
    trials = read_for(recipe, path, rate_hz, **reading)
    return Source(str(path), trials.rate_hz, _paced(trials), trials.trial_starts_s, trials.spans)


def _paced(signals: Signals) -> Iterator[np.ndarray]:
    size, started = max(1, round(_CHUNK_S * signals.rate_hz)), time.monotonic()
    for start in range(0, len(signals.samples), size):
        chunk = signals.samples[start : start + size]
        time.sleep(max(0, started + (start + len(chunk)) / signals.rate_hz - time.monotonic()))
        yield chunk
