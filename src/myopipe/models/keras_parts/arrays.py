"""Files of named arrays, without pickle or timestamps."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.support.files import atomic

FORMAT = 1


def write_arrays(path: Path, **groups: Sequence[np.ndarray]) -> None:
    named = {f"{group}.{index}": array for group in groups for index, array in enumerate(groups[group])}
    with atomic(path) as partial, partial.open("wb") as file:
        np.savez(file, allow_pickle=False, format=FORMAT, **named)


def read_arrays(path: Path) -> dict[str, list[np.ndarray]]:
    groups: dict[str, list[np.ndarray]] = {}
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as stored:
            version = int(stored["format"])
            for name in stored.files:
                groups.setdefault(name.partition(".")[0], []).append(np.asarray(stored[name]))
    except (
        OSError,
        ValueError,
        TypeError,
        KeyError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise MyopipeError(f"{path} is missing or damaged ({error}). Copy it again, or train again.") from error
    if version != FORMAT:
        raise MyopipeError(f"{path} has format {version}, and this myopipe reads {FORMAT}. Upgrade myopipe.")
    return groups
