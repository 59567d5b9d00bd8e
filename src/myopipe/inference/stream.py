"""From raw chunks to decisions. A whole signal is one chunk."""

import os
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from myopipe.errors import MyopipeError
from myopipe.inference.classifier import adaptable
from myopipe.inference.decision_tables import decision_table
from myopipe.inference.fitted import Decider, FittedModel, batches
from myopipe.inference.input_checks import InputChecker, InputFault
from myopipe.inference.online_state import save_state, start_adapter
from myopipe.inference.reading.chunks import ChunkReader
from myopipe.inference.recipe import Recipe
from myopipe.inference.windowing import Windower, Windows

TIME_COLUMNS = ("start_s", "stop_s")

FilePath = str | os.PathLike[str]


class Stream:
    """One session of a model, as `Predictor.stream` starts it."""

    def __init__(
        self,
        recipe: Recipe,
        classifier: FittedModel,
        make_inputs: Callable[[np.ndarray, np.ndarray], np.ndarray],
        decide: Decider,
        *,
        rate_hz: float | None,
        online: bool,
        state: FilePath | None,
        where: str,
    ) -> None:
        if state is not None and not online:
            raise MyopipeError("--state (state=) is that of online adaptation. Add --online (online=True).")
        self._recipe, self._classifier, self._make_inputs, self._decide = recipe, classifier, make_inputs, decide
        self._where, self._state = where, None if state is None else Path(state).expanduser()
        self._adapter = start_adapter(recipe, adaptable(classifier), self._state) if online else None
        self._read = ChunkReader(recipe, rate_hz)
        self._history, self._stretch = recipe.new_history(), 0
        no_columns = decide(np.empty((0, classifier.model.task.outputs)), 0, np.empty(0, bool))
        self._no_rows = dict.fromkeys(TIME_COLUMNS, np.empty(0)) | no_columns
        self._has_begun = False
        self.probabilities: np.ndarray | None = None  # (classes,), of the latest window and before any vote
        checked_rate(rate_hz, recipe)

    def push(self, chunk: Any) -> pd.DataFrame:
        """The decisions that this chunk completes, often none, with the columns of `Predictor.predict`.

        Args:
            chunk: a raw (samples, channels) array of any length, or a DataFrame with the channels' names.
        """
        parts = []
        samples = self._read(chunk)
        if len(samples):
            self._has_begun = True
            self._checker.note_missing(samples)
        for windows in self._windower.push(samples) if len(samples) else ():
            outputs = self._outputs(windows)
            self.probabilities = outputs[-1] if self._recipe.classes else None
            decided = self._decide(outputs, windows.stretch, self._checker(windows))
            parts.append({"start_s": windows.start_s, "stop_s": windows.stop_s, **decided})
        if len(parts) == 1:  # as for most live chunks
            return decision_table(parts[0])
        parts.append(self._no_rows)
        return decision_table({name: np.concatenate([part[name] for part in parts]) for name in self._no_rows})

    @property
    def faults(self) -> tuple[InputFault, ...]:
        """What has been warned of so far, each with its `cause`, `channels`, `start_s` and `message`."""
        return tuple(self._checker.faults) if self._has_begun else ()

    @property
    def adaptation(self) -> str | None:
        """What online adaptation has found, such as "turned by 1.2 electrodes". None where it is off."""
        return self._adapter.describe() if self._adapter else None

    def save_state(self, path: FilePath) -> None:
        """Keep what online adaptation has learned, for a later `state=path`."""
        if not self._adapter:
            raise MyopipeError("this stream does not adapt, so it has no state. Start it with online=True.")
        save_state(Path(path).expanduser(), adaptable(self._classifier), self._adapter)

    def close(self) -> None:
        """End the session: warn of a fault that it was too short to wait for, and save to `state` if given."""
        if self._has_begun:
            self._checker.finish()
            if self._state:
                self.save_state(self._state)

    # These two wait for the first samples, since DataFrames tell their rate only as they arrive.
    @cached_property
    def _windower(self) -> Windower:
        return Windower(self._recipe, checked_rate(self._read.rate_hz, self._recipe))

    @cached_property
    def _checker(self) -> InputChecker:
        return InputChecker(self._recipe, self._classifier.statistics, self._windower.rate_hz, self._where)

    def _outputs(self, windows: Windows) -> np.ndarray:
        if windows.stretch != self._stretch:  # training starts afresh after a long dropout too
            self._history, self._stretch = self._recipe.new_history(), windows.stretch
        predict = self._adapter.push if self._adapter else self._classifier.outputs

        def outputs(starts: np.ndarray) -> np.ndarray:
            return predict(self._history.push(self._make_inputs(windows.signal, starts)))

        if len(windows.starts) == 1:
            return outputs(windows.starts)
        parts = batches(self._classifier.model, len(windows.starts))
        return np.concatenate([outputs(windows.starts[part]) for part in parts])


def checked_rate(rate_hz: float | None, recipe: Recipe) -> float:
    """`rate_hz`, or else the model's."""
    if rate_hz is not None and not recipe.rate_hz / 100 <= rate_hz <= recipe.rate_hz * 100:
        raise MyopipeError(f"a rate of {rate_hz:g} Hz is too far from the model's {recipe.rate_hz:g} Hz. Check it.")
    return rate_hz or recipe.rate_hz


def by_trial(decisions: pd.DataFrame, trial_starts_s: tuple[float, ...]) -> pd.DataFrame:
    """Where there are several trials, add the column `trial`, from 1, and count times from each trial's start."""
    if len(trial_starts_s) < 2:
        return decisions
    starts_s = np.array(trial_starts_s)
    index = np.searchsorted(starts_s, decisions["stop_s"]) - 1
    times = {name: (decisions[name] - starts_s[index]).round(6).abs() for name in TIME_COLUMNS}
    return decisions.assign(**times, trial=index + 1)
