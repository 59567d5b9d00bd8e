"""Whether a table of unnamed columns can be taken for samples by channels without asking."""

import numpy as np

from myopipe.errors import Answer, Question
from myopipe.formats.layouts.axes import answer
from myopipe.formats.layouts.detection import (
    signal_statistics,
)
from myopipe.formats.layouts.detection.questions import ask
from myopipe.formats.layouts.fields import (
    is_categorical,
)

FEW_CHANNELS = 16
_ARRAYS_AND_GRIDS = (16, 24, 32, 48, 56, 64, 96, 120, 128, 160, 192, 224, 256, 320, 384, 448, 512)


def is_usual_count(channels: int) -> bool:
    """Whether amplifiers come with this many channels, give or take a clock and a trigger."""
    return any(0 <= channels - usual <= 2 for usual in _ARRAYS_AND_GRIDS)


def check_tall(matrix: np.ndarray, rows: int) -> None:
    """Ask unless a row is plausibly one sample. `matrix` is (rows or fewer, columns)."""
    shape = (rows, matrix.shape[1])
    if shape[1] < FEW_CHANNELS or len(matrix) < 2:
        return
    values, label = signal_statistics.excerpt(matrix[: 200_000 // shape[1] + 2]), {}
    if _is_label(matrix[:, -1], matrix[:, -2]):
        values, shape, label = values[:, : shape[1] - 1], (rows, shape[1] - 1), {"label_column": "-1"}
    down, across = signal_statistics.likeness(values, 0), signal_statistics.likeness(values, 1)
    if rows > shape[1] and down > signal_statistics.RELATED:
        return
    packed = signal_statistics.packed_channels(values) if len(values) >= 30 else None
    is_long = rows >= (4 if is_usual_count(shape[1]) else 100 if shape[1] > 32 else 10) * shape[1]
    if not packed and (shape[1] <= FEW_CHANNELS or (is_long and across < 2 * signal_statistics.RELATED)):
        return
    answers = [answer("trial,sample", shape, **label)]
    if count := packed or (8 if shape[1] % 8 == 0 and shape[1] <= 128 else None):
        answers.insert(0 if packed else 1, answer(f"sample,sample*channel={count}", shape, **label))
    if rows < shape[1] and not label:
        answers.insert(0 if rows <= 8 else len(answers), answer("channel,sample", shape))
    why = f"whose loudness repeats every {packed} columns" if packed else "which are many channels for so few samples"
    raise _question(f"has {rows} rows of {shape[1]} numbers, {why}", answers, "sample,channel", shape)


def check_wide(matrix: np.ndarray, name: str, is_suspect: bool) -> None:
    """Ask unless each row of (rows, samples) is plausibly a channel. `is_suspect` if the name hints at trials."""
    rows, samples = matrix.shape
    if is_suspect:
        is_plausible = rows <= 2 or samples >= 1000 * rows
    elif is_usual_count(rows):
        is_plausible = samples >= 4 * rows
    else:
        is_plausible = rows <= 10 or samples >= (50 if rows < FEW_CHANNELS else 500) * rows
    if (
        not is_plausible
        and signal_statistics.crosstalk(signal_statistics.excerpt(matrix), 0, 1) < signal_statistics.RELATED / 2
    ):
        doubt = f"{name} has {rows} rows of {samples} numbers, and nothing tells whether they are trials or channels"
        raise _question(doubt, [answer("trial,sample", matrix.shape)], "channel,sample", matrix.shape)


def _is_label(last: np.ndarray, before: np.ndarray) -> bool:
    return is_categorical(last) and len(np.unique(last)) <= len(np.unique(before)) / 3


def _question(doubt: str, answers: list[Answer], plain: str, shape: tuple[int, ...]) -> Question:
    return ask(doubt, "axes", [*answers, answer(plain, shape)])
