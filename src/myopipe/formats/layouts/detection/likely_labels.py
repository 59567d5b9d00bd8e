"""Variables that could label a file's trials, though their names do not say so."""

from collections import defaultdict

import numpy as np

from myopipe.formats.layouts.fields import field_of, is_categorical
from myopipe.formats.layouts.variables import Match


def likely_labels(arrays: dict[str, np.ndarray], matches: list[Match], trials: int) -> tuple[str, ...]:
    """Vectors with a value for each of the `trials`, and single values beside each match. Text comes first."""
    single_values = defaultdict(list)
    for match in matches:
        for path, array in (match.own | match.beside).items():
            if array.size == 1 and array.dtype.kind in "biufUS":
                single_values[path.rpartition(".")[2]].append(array.item())
    vectors = {path: array for path, array in arrays.items() if array.size == trials == max(array.shape, default=0)}
    vectors |= {name: np.array(values) for name, values in single_values.items() if len(values) == len(matches)}
    found = [name for name, values in vectors.items() if not field_of(name) and _could_be_labels(values)]
    return tuple(sorted(found, key=lambda name: vectors[name].dtype.kind not in "US"))


def _could_be_labels(values: np.ndarray) -> bool:
    """Values that all differ are more likely the trials' ids."""
    return is_categorical(values) and 1 < len(np.unique(values)) < values.size
