"""What the models written in NumPy share: reading inputs, weighting classes, and storing what was learned."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.models.base import Rows

Arrays = dict[str, np.ndarray]
Shapes = Mapping[str, tuple[int | str, ...]]

# The score of a class without examples: its probability is exactly 0, and the number is still finite.
IMPOSSIBLE = -1e30
BATCH_WINDOWS = 4096


def batches(count: int, size: int = BATCH_WINDOWS) -> Iterator[np.ndarray]:
    for start in range(0, count, size):
        yield np.arange(start, min(start + size, count))


def softmax(scores: np.ndarray) -> np.ndarray:
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def squared_distances(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    distances = points @ others.T
    distances *= -2
    distances += np.vecdot(points, points)[:, None]
    distances += np.vecdot(others, others)
    return np.maximum(distances, 0, out=distances)


def present_classes(labels: np.ndarray) -> np.ndarray:
    present = np.unique(labels)
    if len(present) < 2:
        raise MyopipeError(
            f"a classifier needs training windows of two classes or more, and a fold has {len(present)}. "
            "Record more classes, or choose another split.protocol."
        )
    return present


def balanced_weights(labels: np.ndarray) -> np.ndarray:
    """A weight for each window, averaging 1, that gives every class the same total."""
    counts = np.bincount(labels)
    return len(labels) / (np.count_nonzero(counts) * counts[labels])


def group_means(inputs: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each group that occurs, in order, and each row's position among those means."""
    _, codes, counts = np.unique(groups, return_inverse=True, return_counts=True)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(counts)[:-1])
    means = np.stack([inputs[rows].mean(axis=0, dtype=np.float64) for rows in members])
    return means.astype(inputs.dtype), codes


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


def damaged(path: Path, cause: object) -> MyopipeError:
    return MyopipeError(f"{path} is damaged ({cause}). Copy the model again, or train it again.")


def save_arrays(folder: Path, arrays: Mapping[str, np.ndarray], prefix: str = "") -> None:
    for name, array in arrays.items():
        np.save(folder / f"{prefix}{name}.npy", np.asarray(array, order="C"), allow_pickle=False)


def load_arrays(folder: Path, shapes: Shapes, prefix: str = "") -> Arrays:
    """Read finite numbers of the given shapes. A named size is free, but the same wherever it appears."""
    arrays: Arrays = {}
    sizes: dict[str, int] = {}
    for name, shape in shapes.items():
        path = folder / f"{prefix}{name}.npy"
        try:
            # Mapping checks the header against the file's size before any memory is claimed.
            array = np.array(np.lib.format.open_memmap(path, mode="r"))
        except Exception as error:  # NumPy's header parser raises many kinds
            raise damaged(path, "missing, cut off, or not an array of numbers") from error
        if array.dtype.kind not in "fiu" or not np.isfinite(array).all():
            raise damaged(path, "it holds something other than finite numbers")
        expected = tuple(
            sizes.setdefault(size, found) if isinstance(size, str) else size
            for size, found in zip(shape, array.shape, strict=False)
        )
        if array.ndim != len(shape) or array.shape != expected:
            raise damaged(path, f"its shape, {array.shape}, does not fit the model")
        arrays[name] = array
    return arrays
