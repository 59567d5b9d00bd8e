"""Scores from predictions. Plain NumPy, since importing scikit-learn takes longer than all the scoring."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.support.names import natural_order

if TYPE_CHECKING:
    import pandas as pd


def class_codes(labels: "pd.Series", classes: Sequence[str]) -> np.ndarray:
    """The position of each label in `classes`."""
    import pandas as pd  # training uses this file too, and needs no pandas

    codes = pd.Index(classes).get_indexer(labels)
    if (codes < 0).any():
        raise MyopipeError(f"the label {labels[codes < 0].iloc[0]!r} is not a class of this run: {classes}")
    return codes


def confusion_matrix(labels: np.ndarray, predicted: np.ndarray, classes: int) -> np.ndarray:
    """Counts of windows as (true class, predicted class), from class codes."""
    return np.bincount(labels * classes + predicted, minlength=classes**2).reshape(classes, classes)


def share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """`part / whole`, and 0 where there is no whole."""
    return np.divide(part, whole, out=np.zeros(np.broadcast(part, whole).shape), where=whole > 0)


def mean_recall(correct: np.ndarray, support: np.ndarray) -> float:
    """Balanced accuracy from each class's count of right decisions and of all its windows, both (classes,)."""
    return float(share(correct, support)[support > 0].mean())


def balanced_accuracy(labels: np.ndarray, predicted: np.ndarray) -> float:
    """The mean recall of the classes that occur in `labels`. Both are integer class codes, as (windows,)."""
    return mean_recall(np.bincount(labels, weights=labels == predicted), np.bincount(labels))


def class_scores(confusion: np.ndarray) -> dict[str, np.ndarray]:
    correct, support, predicted = confusion.diagonal(), confusion.sum(axis=1), confusion.sum(axis=0)
    return {
        "precision": share(correct, predicted),
        "recall": share(correct, support),
        "f1": share(2 * correct, support + predicted),
    }


def overall_scores(confusion: np.ndarray) -> dict[str, float]:
    """As scikit-learn: balanced accuracy is over the classes tested, macro over those tested or predicted."""
    support = confusion.sum(axis=1)
    seen = support + confusion.sum(axis=0) > 0
    by_class = class_scores(confusion)
    scores = {
        "accuracy": confusion.trace() / support.sum(),
        "balanced_accuracy": mean_recall(confusion.diagonal(), support),
    }
    for name, values in by_class.items():
        scores[f"macro_{name}"] = values[seen].mean()
        scores[f"weighted_{name}"] = np.average(values, weights=support)
    return {name: float(score) for name, score in scores.items()}


def scores_by(keys: "pd.Series", labels: np.ndarray, predicted: np.ndarray, classes: int) -> list[dict[str, Any]]:
    """One row of scores for each value of a column such as the subject or the fold."""
    rows = []
    for key, positions in keys.astype(str).groupby(keys.astype(str)).indices.items():
        scores = overall_scores(confusion_matrix(labels[positions], predicted[positions], classes))
        main = {name: scores[name] for name in ("balanced_accuracy", "accuracy", "macro_f1")}
        rows.append({str(keys.name): key, **main, "windows": len(positions)})
    return sorted(rows, key=lambda row: natural_order(row[keys.name]))
