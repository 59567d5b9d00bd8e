"""Lists of weights, between a network's variables and a file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.support.array_files import damaged, load_npz, save_npz

FORMAT = 1


def values_of(variables: Sequence[Any]) -> list[np.ndarray]:
    """A copy of each Keras or TensorFlow variable."""
    return [np.array(variable.numpy()) for variable in variables]


def assign_values(variables: Sequence[Any], values: Sequence[np.ndarray], source: object) -> None:
    """Give each variable its value, of the same shape. If any does not fit, change none and blame `source`."""
    shapes = [tuple(variable.shape) for variable in variables]
    if shapes != [value.shape for value in values] or any(value.dtype.kind not in "fiu" for value in values):
        raise MyopipeError(f"{source} does not fit the network that these settings build. Train again.")
    for variable, value in zip(variables, values, strict=True):
        variable.assign(value)


def save_weights(path: Path, **lists: Sequence[np.ndarray]) -> None:
    """Write named lists of arrays, of any shapes, into the one file at `path`."""
    named = {f"{name}.{index}": array for name, arrays in lists.items() for index, array in enumerate(arrays)}
    save_npz(path, {"format": FORMAT, **named})


def load_weights(path: Path) -> dict[str, list[np.ndarray]]:
    """The lists that `save_weights` wrote at `path`, but for empty ones."""
    stored = load_npz(path)
    version = stored.pop("format", np.empty(0)).tolist()
    if not isinstance(version, int):
        raise damaged(path, "it does not say its format")
    if version != FORMAT:
        raise MyopipeError(f"{path} has format {version}, and this myopipe reads {FORMAT}. Upgrade myopipe.")
    lists: dict[str, list[np.ndarray]] = {}
    for name, array in stored.items():
        lists.setdefault(name.partition(".")[0], []).append(array)
    return lists
