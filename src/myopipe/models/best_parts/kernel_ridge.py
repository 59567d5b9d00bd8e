"""Kernel ridge classification on a few hundred landmarks (Nyström's method)."""

from typing import NamedTuple

import numpy as np

from myopipe.models.numerics.onnx_graph import Graph
from myopipe.models.numerics.operations import batches, squared_distances
from myopipe.models.numerics.training_set import class_weights, spread_sample

# Keeps the landmarks' kernel matrix invertible when some of them coincide.
JITTER = 1e-3


class KernelRidge(NamedTuple):
    """A Gaussian kernel in a linear projection of the features, regressed on one-hot classes."""

    projection: np.ndarray  # (columns, dimensions), scaled so that the kernel is exp(-distance²)
    landmarks: np.ndarray  # (landmarks, dimensions)
    weights: np.ndarray  # (landmarks, classes)

    def scores(self, inputs: np.ndarray) -> np.ndarray:
        """From (windows, columns) to (windows, classes): near 1 for the true class and 0 otherwise, less a constant."""
        return np.exp(-squared_distances(inputs @ self.projection, self.landmarks)) @ self.weights

    def scores_node(self, graph: Graph, inputs: str) -> str:
        """Add `scores` of the node `inputs` to an ONNX graph, and return its name."""
        distances = graph.squared_distances(graph.add("MatMul", inputs, self.projection), self.landmarks)
        return graph.add("MatMul", graph.add("Exp", graph.add("Neg", distances)), self.weights)


def fit_kernel_ridge(
    inputs: np.ndarray, labels: np.ndarray, classes: int, projection: np.ndarray, landmarks: int, penalty: float
) -> KernelRidge:
    """Fit with balanced class weights.

    Args:
        inputs: (windows, columns) standardised features.
        labels: (windows,) codes below `classes`, the number of classes.
        projection: (columns, dimensions), in which the kernel measures distance.
        landmarks: how many of the windows serve as the kernel's centres.
        penalty: the ridge penalty for each window, so that the windows' overlap does not matter.
    """
    projection = projection.astype(np.float32)
    points = inputs @ projection
    chosen = points[spread_sample(labels, landmarks)]
    targets = np.eye(classes, dtype=np.float32)[labels] - np.float32(1 / len(np.unique(labels)))
    roots = np.sqrt(class_weights(labels)[labels] / len(labels))[:, None]

    precise = chosen.astype(np.float64)
    gram = penalty * (np.exp(-squared_distances(precise, precise)) + JITTER * np.eye(len(chosen)))
    moments = np.zeros((len(chosen), classes))
    for batch in batches(len(labels)):
        kernel = np.exp(-squared_distances(points[batch], chosen)) * roots[batch]
        gram += kernel.T @ kernel
        moments += kernel.T @ (targets[batch] * roots[batch])
    return KernelRidge(projection, chosen, np.linalg.solve(gram, moments))
