"""One fitted model of continuous targets, with their scale and the width of their ranges."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.inference.fitted import Decider, FittedModel, OnnxSteps
from myopipe.models.base import RegressionModel

RANGE_COVERAGE = 0.9


def fit_half_widths(values: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """For each target, the error that these (windows, targets) stay within, as in split conformal prediction."""
    level = min(1, RANGE_COVERAGE * (len(truth) + 1) / len(truth))
    return np.quantile(np.abs(values - truth), level, axis=0, method="inverted_cdf")


@dataclass(frozen=True, eq=False)
class Regressor(FittedModel):
    """The arrays are (targets,), in the targets' units."""

    output_name = "values"

    model: RegressionModel
    mean: np.ndarray = field(kw_only=True)  # of the training windows
    scale: np.ndarray = field(kw_only=True)
    half_widths: np.ndarray = field(kw_only=True)  # NaN without validation windows

    def outputs(self, inputs: np.ndarray) -> np.ndarray:
        return self.model.predict(self._transformed(inputs)) * self.scale + self.mean

    def with_ranges(self, values: np.ndarray, suffix: str = "") -> dict[str, np.ndarray]:
        """From (windows, targets) to three columns for each target. `suffix` ends the name of the value's own."""
        columns: dict[str, np.ndarray] = {}
        for name, own, half_width in zip(self.model.task.targets, values.T, self.half_widths, strict=True):
            columns |= {name + suffix: own, f"{name}_low": own - half_width, f"{name}_high": own + half_width}
        return columns

    def decider(self, vote: int, min_confidence: float) -> Decider:
        if vote != 1 or min_confidence:
            raise MyopipeError(
                "--vote and --min-confidence (vote=, min_confidence=) are for classes, and this model predicts "
                "continuous targets. Leave them out."
            )
        return lambda values, stretch, faulty: self.with_ranges(values.astype(float))

    def arrays(self) -> dict[str, dict[str, np.ndarray]]:
        return {"targets": {"mean": self.mean, "scale": self.scale, "half_widths": self.half_widths}}

    def for_export(self) -> tuple[OnnxSteps, dict[str, Any]]:
        widths = [float(width) if np.isfinite(width) else None for width in self.half_widths]
        about = {"targets": list(self.model.task.targets), "half_widths": widths, "range_coverage": RANGE_COVERAGE}
        return [("Mul", self.scale), ("Add", self.mean)], about

    @property
    def output_scale(self) -> np.ndarray:
        return self.scale + 0.01 * np.abs(self.mean)  # float32 rounds by the size of a value, not by its spread
