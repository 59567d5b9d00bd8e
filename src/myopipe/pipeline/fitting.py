"""Fitting one fold, wherever it runs."""

import threading
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from myopipe.adaptation import from_recording
from myopipe.features.transform import Transform
from myopipe.inference import saved
from myopipe.inference.classifier import Classifier, new_model
from myopipe.inference.recipe import Recipe
from myopipe.inference.temperature import fit_temperature
from myopipe.models import MODELS
from myopipe.models.base import Examples
from myopipe.pipeline.inputs import Inputs
from myopipe.pipeline.stored import StoredFold
from myopipe.support.files import write_json

_MOST_CALIBRATING_WINDOWS = 20_000  # plenty for one number
_one_network = threading.Lock()  # Keras seeds are global, so a worker's threads must take turns


@dataclass(frozen=True, eq=False)
class FoldFitter:
    recipe: Recipe
    inputs: Inputs
    codes: tuple[np.ndarray, ...]  # of each window: label, subject, session, group
    columns: tuple[str, ...]
    transforms: Path | None
    checkpoints: Path

    def finished(self, fold: StoredFold) -> Path:
        return self.checkpoints / str(fold.number) / "finished"

    def history(self, fold: StoredFold) -> Path:
        return self.checkpoints / str(fold.number) / "history.json"

    def __call__(self, fold: StoredFold) -> None:
        with _one_network if MODELS[self.recipe.model].stops_early else nullcontext():
            if not self.finished(fold).exists():
                classifier = self._fit(fold)
                write_json(self.history(fold), classifier.model.history_)
                saved.save(self.finished(fold), self.recipe, classifier, fold.subject)

    def _fit(self, fold: StoredFold) -> Classifier:
        transform = Transform.load(self.transforms / f"transform-{fold.number}.npz") if self.transforms else None

        def examples(windows: np.ndarray) -> Examples:
            return Examples(self.inputs.of(windows, transform), *(codes[windows] for codes in self.codes))

        def fitted(train: Examples, validation: Examples | None) -> Classifier:
            shape = train.inputs[np.array([0])].shape[1:]
            model = new_model(self.recipe, shape, transform.columns(self.columns) if transform else ())
            model.fit(train, validation, self.checkpoints / str(fold.number) / "epochs")
            return Classifier(model, transform)

        rows, held = fold.windows["train"], fold.windows["validation"]
        # Under validate_on_test the validation windows are the test windows, which are never trained on.
        refits = not MODELS[self.recipe.model].stops_early and not np.isin(held, fold.windows["test"]).any()
        train, temperature = examples(rows), 1.0
        if not len(held):
            classifier = fitted(train, None)
        else:
            if not (refits and fold.purpose == "leak"):  # the leak gap needs no confidences
                classifier = fitted(train, examples(held))
                temperature = self._temperature(classifier, held)
            if refits:
                train = examples(np.union1d(rows, held))
                classifier = fitted(train, None)
        reference = from_recording.reference_of(classifier.model, train)
        return replace(classifier, temperature=temperature, reference=reference)

    def _temperature(self, classifier: Classifier, windows: np.ndarray) -> float:
        windows = windows[:: -(-len(windows) // _MOST_CALIBRATING_WINDOWS)]
        return fit_temperature(classifier.all_probabilities(self.inputs.of(windows)), self.codes[0][windows])
