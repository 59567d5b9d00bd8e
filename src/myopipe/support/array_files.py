"""Named arrays on disk: no pickle, the same bytes every time, and a clear error for a damaged file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.support.files import atomic

Arrays = dict[str, np.ndarray]
Shapes = Mapping[str, tuple[int | str, ...]]


def damaged(path: Path, cause: object) -> MyopipeError:
    return MyopipeError(f"{path} is damaged ({cause}). Copy the model again, or train it again.")


def save_npz(path: Path, arrays: Mapping[str, Any]) -> None:
    """One file for all the arrays. An interruption leaves the file as it was."""
    with atomic(path) as partial, partial.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def load_npz(path: Path) -> Arrays:
    """The arrays, in the order in which they were saved."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as stored:
            return {name: np.asarray(stored[name]) for name in stored.files}
    except Exception as error:  # zipfile, zlib and NumPy's header parser raise many kinds
        raise damaged(path, "missing, cut off, or not a file of arrays") from error


def save_npy(folder: Path, arrays: Mapping[str, np.ndarray], prefix: str = "") -> None:
    """A file for each array, named after it."""
    for name, array in arrays.items():
        np.save(folder / f"{prefix}{name}.npy", np.asarray(array, order="C"), allow_pickle=False)


def load_npy(folder: Path, shapes: Shapes, prefix: str = "") -> Arrays:
    """Read finite numbers of the given shapes. A named size is free, but the same wherever it appears."""
    arrays: Arrays = {}
    sizes: dict[str, int] = {}
    for name, shape in shapes.items():
        path = folder / f"{prefix}{name}.npy"
        try:
            # Mapping checks the header against the file's size before any memory is claimed.
            array = np.array(np.lib.format.open_memmap(path, mode="r"))
        except Exception as error:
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
