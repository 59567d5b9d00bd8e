"""How sure a balanced accuracy is, judged by how much it varies between subjects or repetitions.

Neighbouring windows are nearly copies of each other, so they are never counted as separate evidence.
The variance is that of leaving out one unit at a time, in closed form (the bias-reduced linearisation
of Bell and McCaffrey). Where every unit has the same number of windows of every class, it is the
familiar s²/n with n - 1 degrees of freedom.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr, stdtrit

from myopipe.evaluation.metrics import mean_recall, share

ENOUGH_SUBJECTS = 5
UPPER_QUANTILE = 0.975  # of a two-sided 95% interval
GROUP_KINDS = {"new_session": "session", "new_time": "time block"}


@dataclass(frozen=True, eq=False)
class Units:
    """Test windows counted by independent unit. `windows` and `correct` are (units, classes)."""

    kind: str
    names: list[str]
    windows: np.ndarray
    correct: np.ndarray

    @property
    def balanced_accuracy(self) -> float:
        return mean_recall(self.correct.sum(axis=0), self.windows.sum(axis=0))


def count_units(
    predictions: pd.DataFrame, protocol: str, labels: np.ndarray, predicted: np.ndarray, classes: int
) -> Units:
    """Subjects if there are enough, or else the groups that were held out together."""
    if protocol == "new_subject" or predictions["subject"].nunique() >= ENOUGH_SUBJECTS:
        kind, columns = "subject", ["subject"]
    else:
        kind, columns = GROUP_KINDS.get(protocol, "repetition"), ["subject", "group"]
    grouped = predictions[columns].astype(str).groupby(columns, dropna=False)
    names = ["/".join(map(str, key)) for key in grouped.size().reset_index()[columns].to_numpy()]
    cells = grouped.ngroup().to_numpy() * classes + labels
    windows, correct = (
        np.bincount(chosen, minlength=len(names) * classes).reshape(-1, classes)
        for chosen in (cells, cells[labels == predicted])
    )
    return Units(kind, names, windows, correct)


def interval(units: Units) -> tuple[float, float] | None:
    """The 95% interval of the balanced accuracy, or None if no class was tested in two units."""
    freedom = _degrees_of_freedom(units)
    if freedom is None:
        return None
    score, variance = units.balanced_accuracy, float(np.sum(_influence(units) ** 2))
    if score in (0, 1) or variance < 1e-20:
        # Units that agree exactly show no spread, which is not certainty: count each as one trial.
        return _wilson(score, len(units.names), ndtri(UPPER_QUANTILE))
    return _wilson(score, score * (1 - score) / variance, stdtrit(freedom, UPPER_QUANTILE))


def paired_p_value(first: Units, second: Units) -> float | None:
    """A two-sided t-test that two runs on the same units score the same. None where there is no test."""
    freedom = _degrees_of_freedom(first)
    if freedom is None or first.names != second.names:
        return None
    difference = abs(first.balanced_accuracy - second.balanced_accuracy)
    error = float(np.linalg.norm(_influence(first) - _influence(second)))
    if difference < 1e-12:
        return 1.0
    if error < 1e-10:  # the same gain in every unit: all that can be said is what a sign test says
        return 2.0 ** (1 - len(first.names))
    return float(2 * stdtr(freedom, -difference / error))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction for having made several tests."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()


def _weights(units: Units) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's share of each class, and the weight of its error there, both (units, classes)."""
    support = units.windows.sum(axis=0)
    shares = share(units.windows, support)
    weights = share(shares, np.sqrt(1 - shares))
    # A class found in one unit alone shows no spread; it is taken to vary as the others do.
    tested, repeated = np.count_nonzero(support), np.count_nonzero(weights.any(axis=0))
    return shares, weights / np.sqrt(tested * max(int(repeated), 1))


def _influence(units: Units) -> np.ndarray:
    """How far each unit pulls the score. The squares add up to the score's variance."""
    recall = share(units.correct.sum(axis=0), units.windows.sum(axis=0))
    return np.sum(_weights(units)[1] * (share(units.correct, units.windows) - recall), axis=1)


def _degrees_of_freedom(units: Units) -> float | None:
    """Satterthwaite's: fewer than the units when a few of them hold most of the windows."""
    shares, weights = _weights(units)
    if not weights.any():
        return None
    effect = np.diag(weights.sum(axis=1)) - weights @ shares.T  # of each unit's luck on each influence
    covariance = effect @ effect.T
    return float(covariance.trace() ** 2 / np.sum(covariance**2))


def _wilson(score: float, trials: float, quantile: float) -> tuple[float, float]:
    """Wilson's interval, which stays between 0 and 1 and reaches further on the side away from them."""
    pull = quantile**2 / trials
    centre = (score + pull / 2) / (1 + pull)
    reach = np.sqrt(pull * score * (1 - score) + pull**2 / 4) / (1 + pull)
    return max(float(centre - reach), 0.0), min(float(centre + reach), 1.0)
