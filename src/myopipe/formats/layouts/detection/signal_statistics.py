"""What the numbers in an array tell about its axes."""

from collections.abc import Callable

import numpy as np

RELATED = 0.3  # a correlation that unrelated signals do not reach
_MOST_PACKED = 16  # channels
_ENOUGH = 200_000  # values, for statistics


def excerpt(array: np.ndarray) -> np.ndarray:
    """A corner of the array as finite floats, cut where it is longest."""
    shape = list(array.shape)
    while np.prod(shape) > _ENOUGH:
        shape[int(np.argmax(shape))] //= 2
    corner = array[tuple(map(slice, shape))].astype(float)
    return np.where(np.abs(corner) < 1e30, corner, 0.0)


def likeness(values: np.ndarray, axis: int) -> float:
    """How neighbours along an axis correlate, typically. Samples and nearby electrodes do, and trials do not."""
    rows = np.moveaxis(values - values.mean(axis, keepdims=True), axis, -1).reshape(-1, values.shape[axis])
    return _correlation(rows[:, 1:], rows[:, :-1])


def crosstalk(values: np.ndarray, axis: int, sample_axis: int) -> float:
    """How neighbours along an axis share their fast changes, as signals do that were recorded at one time."""
    steps = np.moveaxis(np.diff(values, axis=sample_axis), axis, 0).reshape(values.shape[axis], -1)
    return _correlation(steps[1:], steps[:-1])


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    scale = np.sqrt((first**2).sum(1) * (second**2).sum(1))
    return float(np.median((first * second).sum(1)[scale > 0] / scale[scale > 0])) if scale.any() else 0.0


def level_spread(values: np.ndarray, axis: int, sample_axis: int) -> float:
    """How much the loudness differs along an axis, on a log scale."""
    levels = np.log(values.std(sample_axis, keepdims=True) + 1e-30)
    return float(np.moveaxis(levels, axis, 0).reshape(values.shape[axis], -1).mean(1).std())


def packed_channels(values: np.ndarray) -> int | None:
    """The number of channels, if the loudness of (rows, columns) repeats across the columns: abcabcabc."""
    return _repeating(values, lambda levels, count: levels.reshape(-1, count))


def channels_in_blocks(values: np.ndarray) -> int | None:
    """The number of channels, if the loudness of (rows, columns) stays for a block of columns: aaabbbccc."""
    return _repeating(values, lambda levels, count: levels.reshape(count, -1).T)


def _repeating(values: np.ndarray, by_channel: Callable[[np.ndarray, int], np.ndarray]) -> int | None:
    """The fewest channels whose columns differ by no more than chance, while the channels differ by much more."""
    levels, chance = np.log(values.std(0) + 1e-30), 1 / np.sqrt(len(values))
    best: tuple[float, int | None] = (np.inf, None)
    for count in range(2, min(len(levels) // 2, _MOST_PACKED) + 1):
        if len(levels) % count == 0:
            blocks = by_channel(levels, count)
            within, between = np.sqrt(blocks.var(0, ddof=1).mean()), blocks.mean(0).std()
            is_clear = between > max(0.1, 3 * within * min(1, np.sqrt(8 / len(blocks))))
            if within < 3 * chance and is_clear and within < 0.9 * best[0]:
                best = (within, count)
    return best[1]


def changes_often(vector: np.ndarray) -> bool:
    """Too often for a label of each sample."""
    return bool(np.count_nonzero((vector[1:] != vector[:-1]) & (vector[1:] == vector[1:])) > len(vector) / 4)
