"""The recommended model for continuous targets. docs/regression.md gives the evidence for its parts."""

from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from myopipe.config.section import Section
from myopipe.features.columns import parse_columns
from myopipe.models.base import Examples, RegressionModel
from myopipe.models.best_parts.laplace_kernel import LaplaceRidge, fit_laplace_ridge
from myopipe.models.numerics.onnx_graph import Graph
from myopipe.models.numerics.operations import batches
from myopipe.models.numerics.training_set import read_finite, require_memory, spread_sample
from myopipe.support.array_files import Shapes, load_npy, save_npy

# In standard deviations. One dead or saturated channel must not put a window far from all that were learned.
CLIP_DEVIATIONS = 6.0
RIDGES = ("even", "weighted")  # by the names under which they are saved


class BestRegression(RegressionModel):
    """Our recommended model: two kernel ridge regressions on log amplitudes and their history."""

    input = "features"
    features = ("log_mav", "log_wl", "mav", "kinematic")
    citation = "Saunders, Gammerman and Vovk (1998). Ridge regression learning algorithm in dual variables. ICML 15."

    class Settings(Section):
        penalty: PositiveFloat = 1e-3
        max_windows: Annotated[int, Field(ge=100)] = 4000  # fitting time grows with its cube
        gain_spread: Annotated[float, Field(ge=0, le=2)] = 0.1  # of the log gains in training

    def fit(self, train: Examples, validation: Examples | None, checkpoints: Path | None = None) -> None:
        chosen = spread_sample(train.subjects, self.settings.max_windows)
        require_memory(32 * len(chosen) ** 2, f"best on {len(chosen):,} windows", "Lower models.best.max_windows.")
        inputs, targets = read_finite(train.inputs, chosen).astype(np.float64), train.labels[chosen].astype(np.float64)
        self.mean_, spread = inputs.mean(axis=0), inputs.std(axis=0)
        self.scale_ = np.where(spread > 1e-6 * np.abs(self.mean_), spread, 1.0)
        inputs[1::2] = self._with_other_gains(inputs[1::2])  # each has a neighbour that is left as it was
        self.points_ = self._standardised(inputs).astype(np.float32)
        even = fit_laplace_ridge(self.points_, targets, np.ones(inputs.shape[1]), self.settings.penalty)
        weighted = fit_laplace_ridge(self.points_, targets, even.relevances(self.points_), self.settings.penalty)
        self.ridges_: tuple[LaplaceRidge, ...] = even, weighted

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        values = np.empty((len(inputs), self.task.outputs))
        for batch in batches(len(inputs), 512):
            rows = self._standardised(inputs[batch].astype(np.float64))
            values[batch] = np.mean([ridge.predict(rows, self.points_) for ridge in self.ridges_], axis=0)
        return values

    def _with_other_gains(self, inputs: np.ndarray) -> np.ndarray:
        """As if each electrode, and all of them together, had drifted a little."""
        random, spread = np.random.default_rng(self.task.seed), self.settings.gain_spread
        log_gains = random.normal(0, spread, (len(inputs), len(self.task.channels)))
        log_gains += random.normal(0, spread, (len(inputs), 1))
        varied = inputs.copy()
        for index, column in enumerate(parse_columns(self.task.columns)):
            if column.feature == "mav":
                varied[:, index] *= np.exp(log_gains[:, column.channels[0]])
            elif column.feature.startswith("log_"):
                varied[:, index] += log_gains[:, column.channels[0]]
        return varied

    def _standardised(self, inputs: np.ndarray) -> np.ndarray:
        return np.clip((inputs - self.mean_) / self.scale_, -CLIP_DEVIATIONS, CLIP_DEVIATIONS)

    def save(self, folder: Path) -> None:
        save_npy(folder, {"mean": self.mean_, "scale": self.scale_, "points": self.points_})
        for name, ridge in zip(RIDGES, self.ridges_, strict=True):
            save_npy(folder, ridge._asdict(), f"{name}-")

    def load(self, folder: Path) -> None:
        (columns,) = self.task.input_shape
        common: Shapes = {"mean": (columns,), "scale": (columns,), "points": ("points", columns)}
        self.mean_, self.scale_, self.points_ = load_npy(folder, common).values()
        ridge: Shapes = {"stretch": (columns,), "weights": (len(self.points_), self.task.outputs)}
        self.ridges_ = tuple(LaplaceRidge(**load_npy(folder, ridge, f"{name}-")) for name in RIDGES)

    def to_onnx(self) -> bytes:
        graph = Graph(len(self.mean_))
        rows = graph.add("Div", graph.add("Sub", graph.input, self.mean_), self.scale_)
        rows = graph.add("Clip", rows, -CLIP_DEVIATIONS, CLIP_DEVIATIONS)
        total = graph.add("Sum", *(ridge.predict_node(graph, rows, self.points_) for ridge in self.ridges_))
        return graph.finish(graph.add("Div", total, float(len(RIDGES))), self.task.outputs)
