"""Predict one fold's test windows, with whatever adaptation the settings allow."""

from dataclasses import dataclass, field, replace

import numpy as np

from myopipe.adaptation.online import OnlineAdapter
from myopipe.evaluation.folds import Fold
from myopipe.evaluation.grouping import combined
from myopipe.experiment.inputs import LazyRows, PreparedData, Reader
from myopipe.experiment.records import Splitting
from myopipe.inference.classifier import Classifier, batches
from myopipe.inference.recipe import Recipe


@dataclass(frozen=True, eq=False)
class FoldPredictions:
    fold: Fold
    windows: np.ndarray  # the test windows, then the transitions
    predicted: np.ndarray  # class codes
    confidence: np.ndarray
    explained_variance: np.ndarray = field(default_factory=lambda: np.empty(0))
    # The rest is only for online adaptation.
    unadapted: np.ndarray | None = None  # the class codes without it
    session_s: np.ndarray | None = None  # of signal that the adapter had seen
    states: dict[int, str] = field(default_factory=dict)  # at each session's end, by one of the session's windows


def predict_fold(
    data: PreparedData, splitting: Splitting, fold: Fold, recipe: Recipe, classifier: Classifier
) -> FoldPredictions:
    read, codes = data.reader(recipe, classifier.full_scales), data.codes
    windows = np.concatenate([fold.test, fold.transitions])
    # A transition belongs to the subject and session of its anchor.
    anchored = np.concatenate([fold.test, data.anchors[fold.transitions - len(codes.labels)]])
    if not len(fold.calibration):
        probabilities = classifier.all_probabilities(LazyRows(read, windows))
    else:
        probabilities = np.empty((len(windows), len(codes.classes)))
        by_session = splitting.split.protocol == "new_session"
        owners = combined(codes.subjects, codes.sessions) if by_session else codes.subjects
        for owner in np.unique(owners[fold.test]):
            given, own = fold.calibration[owners[fold.calibration] == owner], owners[anchored] == owner
            labels = codes.labels[given] if splitting.adapt.method == "labelled" else None
            adapted = classifier.adapted(read(given), labels)
            probabilities[own] = adapted.all_probabilities(LazyRows(read, windows[own]))
    explained = classifier.transform.explained_variance if classifier.transform else np.empty(0)
    outcome = FoldPredictions(fold, windows, probabilities.argmax(axis=1), probabilities.max(axis=1), explained)
    if splitting.adapt.method == "online":
        return _adapted_online(outcome, data, anchored, read, classifier, recipe.step / recipe.cleaned_rate_hz)
    return outcome


def _adapted_online(
    unadapted: FoldPredictions,
    data: PreparedData,
    anchored: np.ndarray,
    read: Reader,
    classifier: Classifier,
    step_s: float,
) -> FoldPredictions:
    """Each session meets a new adapter, and gives it its windows in the order of the recordings."""
    windows, sessions = unadapted.windows, combined(data.codes.subjects, data.codes.sessions)[anchored]
    probabilities, session_s, states = np.empty((len(windows), len(data.codes.classes))), np.empty(len(windows)), {}
    for session in np.unique(sessions):
        own = np.flatnonzero(sessions == session)
        own = own[np.argsort(data.offsets[windows[own]])]
        adapter = OnlineAdapter(classifier.model, classifier.transform, classifier.online_reference)
        for batch in batches(classifier.model, len(own)):
            probabilities[own[batch]] = adapter.push(read(windows[own[batch]]))
        session_s[own] = np.arange(1, len(own) + 1) * step_s
        states[int(anchored[own[0]])] = adapter.describe()
    return replace(
        unadapted,
        predicted=probabilities.argmax(axis=1),
        confidence=probabilities.max(axis=1),
        unadapted=unadapted.predicted,
        session_s=session_s,
        states=states,
    )
