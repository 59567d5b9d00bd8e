"""Checking, weighting and thinning the windows that a model is fitted on."""

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.models.base import Rows


def present_classes(labels: np.ndarray) -> np.ndarray:
    present = np.unique(labels)
    if len(present) < 2:
        raise MyopipeError(
            f"a classifier needs training windows of two classes or more, and a fold has {len(present)}. "
            "Record more classes, or choose another split.protocol."
        )
    return present


def class_weights(labels: np.ndarray, classes: int = 0) -> np.ndarray:
    """A weight for each class code, under which those that occur count equally and the mean window weighs 1."""
    counts = np.bincount(labels, minlength=classes)
    return len(labels) / (np.count_nonzero(counts) * np.maximum(counts, 1))


def spread_sample(labels: np.ndarray, limit: int) -> np.ndarray:
    """Up to `limit` sorted positions, evenly spaced within each class. The largest classes lose the most."""
    if len(labels) <= limit:
        return np.arange(len(labels))
    members = sorted((np.flatnonzero(labels == label) for label in np.unique(labels)), key=len)
    chosen = []
    for done, positions in enumerate(members):
        share = min(len(positions), max(1, limit // (len(members) - done)))
        chosen.append(positions[(2 * np.arange(share) + 1) * len(positions) // (2 * share)])
        limit -= share
    return np.sort(np.concatenate(chosen))


def require_memory(needed_bytes: int, purpose: str, remedy: str) -> None:
    import psutil

    free = psutil.virtual_memory().available
    if needed_bytes > free:
        raise MyopipeError(
            f"{purpose} needs about {needed_bytes / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB is free. " + remedy
        )


def read_finite(inputs: Rows, positions: np.ndarray) -> np.ndarray:
    rows = np.asarray(inputs[positions])
    if not np.isfinite(rows).all():
        raise MyopipeError(
            "some training features are NaN or infinite. Check featurize.features and the recordings' units."
        )
    return rows
