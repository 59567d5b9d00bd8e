"""R², MAE and RMSE. Each is computed for every subject and target, and then averaged with equal weights.

Pooling subjects would reward a model for knowing whose values are higher, and pooling targets would let the one
that varies most decide.
"""

from dataclasses import dataclass

import numpy as np

METRICS = ("r2", "mae", "rmse")


@dataclass(frozen=True, eq=False)
class ErrorSums:
    """All that the scores need of some sets of windows. Each set is of one subject."""

    subjects: np.ndarray  # (sets,) codes
    # (sets, 5, targets): windows; the truth about its subject's mean, and that squared; squared and absolute errors
    sums: np.ndarray

    @classmethod
    def of(cls, truth: np.ndarray, predicted: np.ndarray, subjects: np.ndarray, sets: np.ndarray) -> "ErrorSums":
        """`truth` and `predicted` are (windows, targets). The others are (windows,) codes that count from 0."""
        truth = truth.astype(float)
        means = _totals(truth, subjects) / np.maximum(np.bincount(subjects), 1)[:, None]
        centred, errors = truth - means[subjects], predicted - truth
        terms = (np.ones_like(truth), centred, centred**2, errors**2, np.abs(errors))
        owners = np.zeros(sets.max() + 1, int)
        owners[sets] = subjects
        return cls(owners, np.stack([_totals(term, sets) for term in terms], axis=1))

    def __getitem__(self, chosen: np.ndarray) -> "ErrorSums":
        return ErrorSums(self.subjects[chosen], self.sums[chosen])

    def scores(self) -> dict[str, np.ndarray]:
        """Each metric as (subjects, targets). It is NaN without windows, and R² also where the truth is constant."""
        totals = np.zeros((self.subjects.max() + 1, *self.sums.shape[1:]))
        np.add.at(totals, self.subjects, self.sums)
        count, total, squares, squared_errors, absolute_errors = totals.transpose(1, 0, 2)
        count = np.where(count > 0, count, np.nan)
        variation = squares - total**2 / count
        variation = np.where(variation > 1e-9 * squares, variation, np.nan)
        return {
            "r2": 1 - squared_errors / variation,
            "mae": absolute_errors / count,
            "rmse": np.sqrt(squared_errors / count),
        }

    def overall(self) -> dict[str, float]:
        return {name: mean_of_defined(values) for name, values in self.scores().items()}


def mean_of_defined(values: np.ndarray) -> float:
    """NaN if all are."""
    defined = values[~np.isnan(values)]
    return float(defined.mean()) if len(defined) else np.nan


def mean_r2(truth: np.ndarray, predicted: np.ndarray, subjects: np.ndarray) -> float:
    """From (windows, targets) values and (windows,) codes. It is 0 where no target varies."""
    return float(np.nan_to_num(ErrorSums.of(truth, predicted, subjects, subjects).overall()["r2"]))


def _totals(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    return np.column_stack([np.bincount(codes, column) for column in values.T])
