"""Fit one fold's classifier. Nothing here reads a test window."""

import threading
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from myopipe.adaptation import from_recording
from myopipe.adaptation.online import fit_reference
from myopipe.config.schema import Settings
from myopipe.errors import warn
from myopipe.evaluation.folds import Fold
from myopipe.experiment.inputs import LazyRows, PreparedData, Reader
from myopipe.experiment.rendering import ColourScale, fit_colour_scale
from myopipe.features.transform import Transform
from myopipe.inference.classifier import Classifier, new_model
from myopipe.inference.input_statistics import input_statistics
from myopipe.inference.recipe import Recipe
from myopipe.inference.temperature import fit_temperature
from myopipe.models import MODELS
from myopipe.models.base import Examples, Task
from myopipe.models.network import Network
from myopipe.support.array_files import Arrays

_MOST_TEMPERATURE_WINDOWS = 20_000  # plenty for one number
_one_at_a_time = threading.Lock()  # for models that are not thread-safe


def recipe_of(data: PreparedData, settings: Settings) -> Recipe:
    cleaning, classes, kind = data.cleaning, data.codes.classes, MODELS[settings.model].input
    rest = cleaning.rest_label.casefold()
    return Recipe(
        dataset=settings.dataset,
        model=settings.model,
        model_settings=settings.models[settings.model],
        classes=classes,
        rest=next((code for code, name in enumerate(classes) if name.casefold() == rest), None),
        seed=settings.seed,
        adaptation=settings.adapt.calibration,
        channels=cleaning.channels,
        rate_hz=cleaning.raw_rate_hz,
        clean=cleaning.clean,
        cleaned_rate_hz=cleaning.rate_hz,
        segment=data.segmentation.segment,
        features=tuple(settings.featurize.features) if kind == "features" else (),
        spectrogram=data.spectrogram if kind == "images" else None,
        reading=data.reading,
    )


@dataclass(frozen=True, eq=False)
class FoldFitter:
    """`settings` are of one model. `checkpoints` is a folder that outlives an interruption, for this fit alone."""

    data: PreparedData
    settings: Settings
    fold: Fold
    checkpoints: Path | None = None
    is_kept: bool = False  # for later use, which may ask for online adaptation

    @cached_property
    def recipe(self) -> Recipe:
        recipe = recipe_of(self.data, self.settings)
        return recipe.model_copy(update={"spectrogram": self._colours.settings}) if self._colours else recipe

    def fit_on_training(self) -> Classifier:
        """A classifier that the validation windows can score: at most, they have stopped its training."""
        return self._fit(self.fold.train, self.fold.validation)

    def fit(self) -> Classifier:
        """The fold's classifier, with all that prediction and adaptation need."""
        rows, held = self.fold.train, self.fold.validation
        # Under validate_on_test the validation windows are the test windows, which are never trained on.
        may_refit = not np.isin(held, self.fold.test).any()
        refits = may_refit and MODELS[self.settings.model].refits_with_validation
        temperature = 1.0
        if not (refits and (self.fold.purpose == "leak" or not len(held))):  # the leak gap needs no confidences
            classifier = self.fit_on_training()
            temperature = self._temperature(classifier, held) if len(held) else 1.0
        if refits:
            rows = np.union1d(rows, held)
            classifier = self._fit(rows, held[:0])
        elif may_refit and len(held) and isinstance(model := classifier.model, Network) and model.settings.refit_epochs:
            rows = np.union1d(rows, held)
            with _one_at_a_time:
                model.refit(self._examples(rows), self.checkpoints)
        return replace(
            classifier,
            temperature=temperature,
            reference=from_recording.reference_of(classifier.model, self._examples(rows)),
            statistics=input_statistics(self.data.samples(), self.data.offsets[rows], self.recipe.window),
            online_reference=self._online_reference(classifier.model.task, rows),
        )

    def inputs(self, windows: np.ndarray) -> LazyRows:
        """As a classifier takes them: before the scaler."""
        return LazyRows(self._read, windows)

    def _fit(self, rows: np.ndarray, held: np.ndarray) -> Classifier:
        train, transform = self._examples(rows), self._transform
        columns = transform.columns(self.data.columns_of(self.recipe)) if transform else ()
        model = new_model(self.recipe, train.inputs[np.array([0])].shape[1:], columns)
        with nullcontext() if model.thread_safe else _one_at_a_time:
            model.fit(train, self._examples(held) if len(held) else None, self.checkpoints)
        return Classifier(model, transform, full_scales=self._full_scales)

    def _examples(self, windows: np.ndarray) -> Examples:
        read, transform, codes = self._read, self._transform, self.data.codes
        inputs = LazyRows(lambda rows: transform(read(rows)), windows) if transform else self.inputs(windows)
        return Examples(inputs, *(own[windows] for own in (codes.labels, codes.subjects, codes.sessions, codes.groups)))

    def _online_reference(self, task: Task, rows: np.ndarray) -> Arrays:
        if not self.recipe.features or not (self.is_kept or self.settings.adapt.method == "online"):
            return {}
        unscaled, step_s = replace(self._examples(rows), inputs=self.inputs(rows)), self.recipe.step / task.rate_hz
        columns, rings = self.data.columns_of(self.recipe), self.data.cleaning.rings
        return fit_reference(task, unscaled, columns, rings=rings, step_s=step_s)

    def _temperature(self, classifier: Classifier, windows: np.ndarray) -> float:
        windows = windows[:: -(-len(windows) // _MOST_TEMPERATURE_WINDOWS)]
        return fit_temperature(classifier.all_probabilities(self.inputs(windows)), self.data.codes.labels[windows])

    @cached_property
    def _read(self) -> Reader:
        return self.data.reader(self.recipe, self._full_scales)

    @cached_property
    def _colours(self) -> ColourScale | None:
        if MODELS[self.settings.model].input != "images":
            return None
        data, window = self.data, self.data.segmentation.window(self.data.cleaning.rate_hz)
        return fit_colour_scale(data.spectrogram, data.cleaning, data.samples(), data.offsets[self.fold.train], window)

    @property
    def _full_scales(self) -> tuple[float, ...]:
        return self._colours.full_scales if self._colours else ()

    @cached_property
    def _transform(self) -> Transform | None:
        if not self.recipe.features:
            return None
        columns = len(self.data.columns_of(self.recipe))
        if self.fold.number == 0 and (wanted := self.settings.featurize.pca or 0) > columns:
            warn(f"featurize.pca: {wanted} components cannot come from {columns} features; keeping {columns}.")
        explain = self.fold.number == 0 and not MODELS[self.settings.model].features
        return Transform.fit(self.inputs(self.fold.train), self.settings.featurize, explain=explain)
