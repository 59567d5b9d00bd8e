"""Predict one fold's test windows, with whatever adaptation the settings allow."""

from dataclasses import dataclass, field

import numpy as np

from myopipe.evaluation.folds import Fold
from myopipe.experiment.inputs import PreparedData, Selection
from myopipe.experiment.records import Splitting
from myopipe.inference.classifier import Classifier
from myopipe.inference.recipe import Recipe


@dataclass(frozen=True, eq=False)
class FoldPredictions:
    fold: Fold
    windows: np.ndarray  # the test windows, then the transitions
    predicted: np.ndarray  # class codes
    confidence: np.ndarray
    explained_variance: np.ndarray = field(default_factory=lambda: np.empty(0))


def predict_fold(
    data: PreparedData, splitting: Splitting, fold: Fold, recipe: Recipe, classifier: Classifier
) -> FoldPredictions:
    read, codes = data.reader(recipe, classifier.full_scales), data.codes
    windows = np.concatenate([fold.test, fold.transitions])
    # A transition belongs to the subject and session of its anchor.
    anchored = np.concatenate([fold.test, data.anchors[fold.transitions - len(codes.labels)]])
    probabilities = np.empty((len(windows), len(codes.classes)))
    if not len(fold.calibration):
        probabilities = classifier.all_probabilities(Selection(read, windows))
    else:
        owners = codes.subjects.astype(np.int64)
        if splitting.split.protocol == "new_session":
            owners = owners * (codes.sessions.max() + 1) + codes.sessions
        for owner in np.unique(owners[fold.test]):
            given, own = fold.calibration[owners[fold.calibration] == owner], owners[anchored] == owner
            labels = codes.labels[given] if splitting.adapt.method == "labelled" else None
            adapted = classifier.adapted(read(given), labels)
            probabilities[own] = adapted.all_probabilities(Selection(read, windows[own]))
    explained = classifier.transform.explained_variance if classifier.transform else np.empty(0)
    return FoldPredictions(fold, windows, probabilities.argmax(axis=1), probabilities.max(axis=1), explained)
