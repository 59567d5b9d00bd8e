"""Kernel ridge regression on stretched distances: exp(-distance) follows sharp turns, and a Gaussian is smooth."""

from typing import NamedTuple

import numpy as np

from myopipe.models.numerics.onnx_graph import Graph
from myopipe.models.numerics.operations import squared_distances

RELEVANCE_POWER = 0.6  # below 1, so that no column is quite silenced
_SLOPE_POINTS = 300


class DistanceKernel(NamedTuple):
    is_gaussian: bool
    typical_distance: float  # between two training windows, once they are stretched
    penalty: float

    def stretch(self, points: np.ndarray, relevances: np.ndarray) -> np.ndarray:
        """(columns,) factors, by which each column of the (points, columns) counts as its `relevances` say."""
        return relevances * self.typical_distance / (np.sqrt(2 * (points * relevances).var(axis=0).sum()) or 1)

    def between(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        """From stretched (points, columns) and (others, columns) to (points, others)."""
        values = squared_distances(points, others)
        if not self.is_gaussian:
            np.sqrt(values, out=values)
        return np.exp(np.negative(values, out=values), out=values)

    def node(self, graph: Graph, points: str, others: np.ndarray) -> str:
        """`between`, in an ONNX graph."""
        squared = graph.add("Max", graph.squared_distances(points, others), 0.0)
        return graph.add("Exp", graph.add("Neg", squared if self.is_gaussian else graph.add("Sqrt", squared)))

    def weights(self, points: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Fit the stretched (points, columns) to their (points, targets). Gives (points, targets)."""
        from scipy.linalg import solve

        return solve(self._penalised(points).T, targets, assume_a="pos", overwrite_a=True, check_finite=False)

    def held_out_errors(self, points: np.ndarray, targets: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """The (points, targets) errors of a fit without each point's group. One inverse gives them all."""
        inverse = np.linalg.inv(self._penalised(points))
        weights, errors = inverse @ targets, np.empty_like(targets)
        for own in (np.flatnonzero(groups == group) for group in np.unique(groups)):
            errors[own] = np.linalg.solve(inverse[np.ix_(own, own)], weights[own])
        return errors

    def _penalised(self, points: np.ndarray) -> np.ndarray:
        kernel = self.between(points, points)
        np.fill_diagonal(kernel, 1 + self.penalty)
        return kernel


def relevances(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(columns,): how steeply a fit with exp(-distance) changes with each column of its stretched `points`."""
    some = points[:: -(-len(points) // _SLOPE_POINTS)]
    distances = np.sqrt(squared_distances(some, points))
    # The kernel has no slope at its peak.
    pulls = np.where(distances > 1e-4, np.exp(-distances) / np.maximum(distances, 1e-4), 0)
    slopes = ((pulls * own) @ points - (pulls @ own)[:, None] * some for own in weights.T)
    return np.sqrt(sum((slope**2).sum(axis=0) for slope in slopes)) ** RELEVANCE_POWER
