"""Predict one fold's test windows, with whatever adaptation the settings allow."""

from dataclasses import dataclass, field

import numpy as np

from myopipe.adaptation.online import OnlineAdapter
from myopipe.evaluation.folds import Fold
from myopipe.evaluation.grouping import combined
from myopipe.experiment.inputs import LazyRows, PreparedData, Reader
from myopipe.experiment.records import Splitting
from myopipe.experiment.tasks import task_of
from myopipe.inference.classifier import Classifier, adaptable
from myopipe.inference.fitted import FittedModel, batches
from myopipe.inference.recipe import Recipe


@dataclass(frozen=True, eq=False)
class FoldPredictions:
    fold: Fold
    windows: np.ndarray  # the test windows, then the transitions
    decisions: np.ndarray  # as `LearningTask.decisions` gives them
    columns: dict[str, np.ndarray]  # for `Result.predictions`
    explained_variance: np.ndarray
    # Of online adaptation at each session's end, by one of the session's windows.
    states: dict[int, str] = field(default_factory=dict)


def predict_fold(
    data: PreparedData, splitting: Splitting, fold: Fold, recipe: Recipe, fitted: FittedModel
) -> FoldPredictions:
    read, task = data.reader(recipe, fitted.full_scales), task_of(data.cleaning)
    windows = np.concatenate([fold.test, fold.transitions])
    # A transition belongs to the subject and session of its anchor.
    anchored = np.concatenate([fold.test, data.anchors[fold.transitions - len(data.codes.labels)]])
    if len(fold.calibration):
        outputs = _calibrated(data, splitting, fold, windows, anchored, read, adaptable(fitted))
    else:
        outputs = fitted.all_outputs(LazyRows(read, windows))
    columns, states = task.columns(data, windows, fitted, outputs), dict[int, str]()
    if splitting.adapt.method == "online":
        step_s = recipe.step / recipe.cleaned_rate_hz
        outputs, session_s, states = _adapted_online(data, windows, anchored, read, adaptable(fitted), step_s)
        unadapted = {"unadapted": columns["predicted"], "session_s": session_s}
        columns = task.columns(data, windows, fitted, outputs) | unadapted
    explained = fitted.transform.explained_variance if fitted.transform else np.empty(0)
    return FoldPredictions(fold, windows, task.decisions(outputs), columns, explained, states)


def _calibrated(
    data: PreparedData,
    splitting: Splitting,
    fold: Fold,
    windows: np.ndarray,
    anchored: np.ndarray,
    read: Reader,
    classifier: Classifier,
) -> np.ndarray:
    codes = data.codes
    probabilities = np.empty((len(windows), len(codes.classes)))
    by_session = splitting.split.protocol == "new_session"
    owners = combined(codes.subjects, codes.sessions) if by_session else codes.subjects
    for owner in np.unique(owners[fold.test]):
        given, own = fold.calibration[owners[fold.calibration] == owner], owners[anchored] == owner
        labels = codes.labels[given] if splitting.adapt.method == "labelled" else None
        adapted = classifier.adapted(read(given), labels)
        probabilities[own] = adapted.all_outputs(LazyRows(read, windows[own]))
    return probabilities


def _adapted_online(
    data: PreparedData, windows: np.ndarray, anchored: np.ndarray, read: Reader, classifier: Classifier, step_s: float
) -> tuple[np.ndarray, np.ndarray, dict[int, str]]:
    """Each session meets a new adapter, and gives it its windows in the order of the recordings.

    Returns the probabilities, the seconds of signal that the adapter had seen by each, and its last states.
    """
    sessions = combined(data.codes.subjects, data.codes.sessions)[anchored]
    probabilities, session_s, states = np.empty((len(windows), len(data.codes.classes))), np.empty(len(windows)), {}
    for session in np.unique(sessions):
        own = np.flatnonzero(sessions == session)
        own = own[np.argsort(data.offsets[windows[own]])]
        adapter = OnlineAdapter(classifier.model, classifier.transform, classifier.online_reference)
        for batch in batches(classifier.model, len(own)):
            probabilities[own[batch]] = adapter.push(read(windows[own[batch]]))
        session_s[own] = np.arange(1, len(own) + 1) * step_s
        states[int(anchored[own[0]])] = adapter.describe()
    return probabilities, session_s, states
