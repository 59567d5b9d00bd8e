"""Using a saved model on whole signals and on streams. Both run the same code."""

import os
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from myopipe.errors import MyopipeError
from myopipe.inference.classifier import Classifier, batches
from myopipe.inference.recipe import Recipe
from myopipe.inference.saved import SavedModel, check_replaceable, choose_subject, save_all
from myopipe.inference.signals import as_samples, as_signals, checked_rate
from myopipe.inference.voting import Voter
from myopipe.inference.windowing import Windower, why_no_stream
from myopipe.recording import Channel, Signals

COLUMNS = ("start_s", "stop_s", "predicted", "confidence")


def load_model(path: str | os.PathLike[str], *, subject: str | None = None) -> "Predictor":
    """Open a saved model, such as models/final. `subject` chooses among models kept per subject."""
    return Predictor(*SavedModel.open(Path(path)).load(subject))


class Predictor:
    """A trained model with its whole preprocessing."""

    def __init__(self, recipe: Recipe, classifier: Classifier) -> None:
        self._fitted: dict[str | None, tuple[Recipe, Classifier]] = {None: (recipe, classifier)}

    @classmethod
    def of_subjects(cls, fitted: Mapping[str | None, tuple[Recipe, Classifier]]) -> "Predictor":
        """A model made of each subject's recipe and classifier. The subject None stands for everyone."""
        predictor = cls(*next(iter(fitted.values())))
        predictor._fitted = dict(fitted)
        return predictor

    @property
    def subjects(self) -> tuple[str, ...]:
        """Those who have a model of their own. Empty where one model serves everyone."""
        return tuple(subject for subject in self._fitted if subject is not None)

    def for_subject(self, subject: str) -> "Predictor":
        """The model of one of `subjects`."""
        return Predictor(*self._chosen(subject))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the folder `path` for `load_model`. It may replace a saved model, and nothing else."""
        folder = Path(path).expanduser().resolve()
        check_replaceable(folder)
        save_all(folder, self._fitted)

    def _chosen(self, subject: str | None = None) -> tuple[Recipe, Classifier]:
        how = "there is a model for each subject. Choose one with model.for_subject(name)"
        return list(self._fitted.values())[choose_subject(list(self._fitted), subject, how)]

    @property
    def _recipe(self) -> Recipe:
        return next(iter(self._fitted.values()))[0]  # all have the same classes, channels and rate

    @cached_property
    def _classifier(self) -> Classifier:
        return self._chosen()[1]

    @cached_property
    def _make_inputs(self) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        return self._recipe.input_maker(self._classifier.full_scales)

    @property
    def classes(self) -> tuple[str, ...]:
        return self._recipe.classes

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self._recipe.channels

    @property
    def rate_hz(self) -> float:
        return self._recipe.rate_hz

    def predict(
        self,
        signal: Any,
        *,
        rate_hz: float | None = None,
        vote: int = 1,
        min_confidence: float = 0.0,
        **reading: Any,
    ) -> pd.DataFrame:
        """A row for each window: start_s, stop_s, predicted, confidence.

        `signal` is a file's path, what `myopipe.read` returns, a DataFrame with the channels' names, or a raw
        (samples, channels) array. `vote` takes the majority of that many recent windows. Below
        `min_confidence`, `predicted` is empty. `reading` is passed to `myopipe.read`.
        """
        signals = as_signals(signal, self._recipe, rate_hz, **reading)
        where = signal if isinstance(signal, str | os.PathLike) else "the signal"
        decisions = self._stream(signals.rate_hz, vote, min_confidence).push(signals.samples)
        if decisions.empty:
            raise no_window(where, signals, self._recipe)
        return decisions

    def stream(self, *, rate_hz: float | None = None, vote: int = 1, min_confidence: float = 0.0) -> "Stream":
        """Something to `push` raw chunks to. Together, its decisions are those of `predict`."""
        if reason := why_no_stream(self._recipe):
            raise MyopipeError(
                f"this model cannot stream: it was trained with {reason}, which needs the whole recording. "
                "Use predict, or train again without it."
            )
        # Loading kernels and tracing a network take seconds, which the first decision should not wait for.
        self._probabilities(np.ones((self._recipe.window, len(self.channels)), np.float32), np.array([0]))
        return self._stream(rate_hz, vote, min_confidence)

    def _stream(self, rate_hz: float | None, vote: int, min_confidence: float) -> "Stream":
        windower = Windower(self._recipe, checked_rate(rate_hz, self._recipe))
        return Stream(self._recipe, windower, self._probabilities, Voter(vote, min_confidence))

    def _probabilities(self, signal: np.ndarray, starts: np.ndarray) -> np.ndarray:
        classifier = self._classifier
        parts = batches(classifier.model, len(starts))
        return np.concatenate([classifier.probabilities(self._make_inputs(signal, starts[part])) for part in parts])


class Stream:
    def __init__(
        self,
        recipe: Recipe,
        windower: Windower,
        probabilities: Callable[[np.ndarray, np.ndarray], np.ndarray],
        voter: Voter,
    ) -> None:
        self._channels, self._windower, self._probabilities, self._voter = (
            recipe.channels,
            windower,
            probabilities,
            voter,
        )
        self._names = pd.array([*recipe.classes, ""], dtype="str")  # the last is for a rejected window

    def push(self, chunk: Any) -> pd.DataFrame:
        """The decisions that these (samples, channels) complete; often none."""
        parts = [(np.empty(0), np.empty(0), np.empty(0, int), np.empty(0))]
        for windows in self._windower.push(as_samples(chunk, self._channels)):
            decided = self._voter(self._probabilities(windows.signal, windows.starts), windows.stretch)
            parts.append((windows.start_s, windows.stop_s, *decided))
        start_s, stop_s, chosen, confidence = map(np.concatenate, zip(*parts, strict=True))
        return pd.DataFrame(
            dict(zip(COLUMNS, (start_s, stop_s, self._names[chosen], confidence), strict=True)), copy=False
        )


def no_window(where: object, signals: Signals, recipe: Recipe) -> MyopipeError:
    seconds, window_ms = len(signals.samples) / signals.rate_hz, float(recipe.segment.window_ms)
    if seconds * 1000 >= window_ms and not np.isfinite(signals.samples).all():
        return MyopipeError(f"{where} has no {window_ms:g} ms without missing samples. Check each channel.")
    if seconds * 1000 >= window_ms and recipe.segment.method == "bursts":
        return MyopipeError(f"{where} holds no burst of activity, and this model classifies bursts.")
    return MyopipeError(
        f"{where} is too short: it lasts {seconds * 1000:.0f} ms, and one window is {window_ms:g} ms. "
        "Give a longer recording."
    )
