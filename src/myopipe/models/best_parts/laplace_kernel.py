"""Kernel ridge regression with the kernel exp(-distance), which follows sharp turns better than a Gaussian."""

from typing import NamedTuple

import numpy as np

from myopipe.models.numerics.onnx_graph import Graph
from myopipe.models.numerics.operations import squared_distances

TYPICAL_DISTANCE = 0.5  # between two training windows
RELEVANCE_POWER = 0.6  # below 1, so that no column is quite silenced
_SLOPE_POINTS = 300


class LaplaceRidge(NamedTuple):
    """`points` are always the (points, columns) that it was fitted on."""

    stretch: np.ndarray  # (columns,), applied before distances are measured
    weights: np.ndarray  # (points, targets)

    def predict(self, inputs: np.ndarray, points: np.ndarray) -> np.ndarray:
        """From (windows, columns) to (windows, targets)."""
        return np.exp(-_distances(inputs * self.stretch, points * self.stretch)) @ self.weights

    def predict_node(self, graph: Graph, inputs: str, points: np.ndarray) -> str:
        squared = graph.squared_distances(graph.add("Mul", inputs, self.stretch), points * self.stretch)
        distances = graph.add("Sqrt", graph.add("Max", squared, 0.0))
        return graph.add("MatMul", graph.add("Exp", graph.add("Neg", distances)), self.weights)

    def relevances(self, points: np.ndarray) -> np.ndarray:
        """(columns,): how steeply the predictions change with each column, over some of the points."""
        stretched = points * self.stretch
        some = stretched[:: -(-len(points) // _SLOPE_POINTS)]
        distances = _distances(some, stretched)
        # The kernel has no slope at its peak.
        pulls = np.where(distances > 1e-4, np.exp(-distances) / np.maximum(distances, 1e-4), 0)
        slopes = ((pulls * own) @ stretched - (pulls @ own)[:, None] * some for own in self.weights.T)
        squares = sum((slope**2).sum(axis=0) for slope in slopes)
        return (np.sqrt(squares) * self.stretch) ** RELEVANCE_POWER


def fit_laplace_ridge(points: np.ndarray, targets: np.ndarray, relevances: np.ndarray, penalty: float) -> LaplaceRidge:
    """From (points, columns) and (points, targets). Each column counts in a distance by its `relevances`."""
    from scipy.linalg import solve

    stretch = relevances * TYPICAL_DISTANCE / (np.sqrt(2 * (points * relevances).var(axis=0).sum()) or 1)
    kernel = _distances(points * stretch, points * stretch)
    np.exp(np.negative(kernel, out=kernel), out=kernel)
    np.fill_diagonal(kernel, 1 + penalty)
    return LaplaceRidge(stretch, solve(kernel.T, targets, assume_a="pos", overwrite_a=True, check_finite=False))


def _distances(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    squared = squared_distances(points, others)
    return np.sqrt(squared, out=squared)
