"""How sure R², MAE and RMSE are, by the jackknife: leaving out one subject or held-out group at a time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from myopipe.evaluation.regression_metrics import ErrorSums
from myopipe.evaluation.statistics import UPPER_QUANTILE


@dataclass(frozen=True, eq=False)
class RegressionUnits:
    """A `ScoredUnits` whose score is R². `units` names the unit of each of the `errors`' sets."""

    kind: str
    units: list[str]
    errors: ErrorSums

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(self.units))

    @property
    def score(self) -> float:
        return self.errors.overall()["r2"]

    def merged(self, copies: Mapping[str, str]) -> "RegressionUnits":
        return RegressionUnits(self.kind, [copies.get(name, name) for name in self.units], self.errors)

    def degrees_of_freedom(self) -> float | None:
        return len(self.names) - 1 if len(self.names) > 1 and np.isfinite(self.influence()).all() else None

    def influence(self, metric: str = "r2") -> np.ndarray:
        units = np.array(self.units)
        without = np.array([self.errors[units != name].overall()[metric] for name in self.names])
        return (without.mean() - without) * np.sqrt(1 - 1 / len(without))

    def interval(self, metric: str = "r2") -> tuple[float, float] | None:
        """Student's, on the logarithm of the error, so that it passes neither an R² of 1 nor an error of 0."""
        score = self.errors.overall()[metric]
        error = 1 - score if metric == "r2" else score
        if (freedom := self.degrees_of_freedom()) is None or error <= 0:
            return None
        reach = stdtrit(freedom, UPPER_QUANTILE) * np.linalg.norm(self.influence(metric)) / error
        factor = float(np.exp(min(reach, 100)))
        return (1 - error * factor, 1 - error / factor) if metric == "r2" else (error / factor, error * factor)

    def to_json(self) -> dict[str, Any]:
        subjects, sums = self.errors.subjects.tolist(), self.errors.sums.tolist()
        return {"kind": self.kind, "names": self.units, "subjects": subjects, "sums": sums}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "RegressionUnits":
        return cls(stored["kind"], stored["names"], ErrorSums(np.array(stored["subjects"]), np.array(stored["sums"])))
