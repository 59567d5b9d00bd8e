"""Operations on rows of numbers that the models written in NumPy share."""

from collections.abc import Iterator

import numpy as np

# The score of a class without examples: its probability is exactly 0, and the number is still finite.
IMPOSSIBLE = -1e30
BATCH_WINDOWS = 4096


def batches(count: int, size: int = BATCH_WINDOWS) -> Iterator[np.ndarray]:
    """The positions from 0 up to `count`, in arrays of `size`. The last may be shorter."""
    for start in range(0, count, size):
        yield np.arange(start, min(start + size, count))


def softmax(scores: np.ndarray) -> np.ndarray:
    """From (..., classes) scores to probabilities of the same shape."""
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def squared_distances(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Between each of (points, columns) and each of (others, columns), as (points, others)."""
    distances = points @ others.T
    distances *= -2
    distances += np.vecdot(points, points)[:, None]
    distances += np.vecdot(others, others)
    return np.maximum(distances, 0, out=distances)


def group_means(inputs: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Average (rows, columns) `inputs` within each of their (rows,) `groups`.

    Returns:
        The (groups, columns) means of the groups that occur, in order, and each row's position among them.
    """
    _, codes, counts = np.unique(groups, return_inverse=True, return_counts=True)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(counts)[:-1])
    means = np.stack([inputs[rows].mean(axis=0, dtype=np.float64) for rows in members])
    return means.astype(inputs.dtype), codes
