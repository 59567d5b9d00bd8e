"""The forms in which `from_arrays` takes continuous targets, brought to one: channels of the trials, by name."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from myopipe.errors import MyopipeError

Trial: TypeAlias = np.ndarray | pd.DataFrame


def are_names(targets: Any) -> bool:
    """Whether they name channels that the signals hold already."""
    is_list = isinstance(targets, list | tuple) and len(targets) > 0
    return isinstance(targets, str) or (is_list and all(isinstance(name, str) for name in targets))


def with_targets(trials: Sequence[Trial], targets: Any) -> tuple[list[Trial], list[str]]:
    """The trials with the targets' values as their last channels, and the headings of those."""
    if isinstance(targets, Mapping):
        headings = [str(name) for name in targets]
        each = [_for_each_trial(own, trials) for own in targets.values()]
        tables = [pd.concat(parts, axis="columns") for parts in zip(*each, strict=True)]
    else:
        tables = _for_each_trial(targets, trials)
        headings = [name if isinstance(name, str) else f"target {name + 1}" for name in tables[0].columns]
        headings = ["target"] if headings == ["target 1"] else headings
    if not headings or any(table.shape[1] != len(headings) for table in tables):
        raise MyopipeError("targets: every trial needs the same targets, and each name in a dict one value a sample.")
    joined: list[Trial] = []
    for trial, table in zip(trials, tables, strict=True):
        if not isinstance(trial, pd.DataFrame):
            joined.append(np.hstack([trial, table.to_numpy()]))
        elif both := set(headings) & set(trial):
            raise MyopipeError(f"targets: the signals have a column {both.pop()!r} too. Give only its name.")
        else:
            joined.append(trial.assign(**dict(zip(headings, table.to_numpy().T, strict=True))))
    return joined, headings


def _for_each_trial(values: Any, trials: Sequence[Trial]) -> list[pd.DataFrame]:
    """Each is (samples, targets)."""
    if not hasattr(values, "__len__"):
        raise MyopipeError(
            f"targets: {values!r} is neither a channel's name nor an array with a value for each sample."
        )
    values = [values] if len(trials) == 1 and len(values) != 1 else values
    if len(values) != len(trials):
        raise MyopipeError(f"targets: there are {len(values)} for {len(trials)} trials. Give an array for each trial.")
    values = values.to_numpy() if isinstance(values, pd.DataFrame) else values
    tables = []
    for number, (own, trial) in enumerate(zip(values, trials, strict=True)):
        try:
            table = pd.DataFrame(np.full(len(trial), own) if np.ndim(own) == 0 else own).astype(float)
        except (TypeError, ValueError) as error:
            raise MyopipeError(f"targets: those of trial {number} are no table of numbers ({error}).") from error
        if len(table) != len(trial):
            raise MyopipeError(
                f"targets: trial {number} has {len(trial)} samples, and its targets have shape {np.shape(own)}. Give "
                "(samples,) or (samples, targets), at the signal's rate."
            )
        tables.append(table.reset_index(drop=True))
    return tables
