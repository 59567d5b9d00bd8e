"""Finding the variables or sheets that look like further recordings beside a file's largest."""

import re

import numpy as np

from myopipe.formats.interpret import roles
from myopipe.formats.layouts import array_table, signal_array
from myopipe.formats.layouts.detection import (
    name_pattern,
)
from myopipe.formats.layouts.fields import (
    as_vector,
    field_of,
    leaf,
)
from myopipe.formats.layouts.metadata import Scope
from myopipe.formats.layouts.variables import is_signal
from myopipe.formats.table import Options, Variables, key


def pattern_for(source: Variables, options: Options, beside: dict[str, np.ndarray]) -> tuple[str | None, str]:
    """The `variables` pattern that the file's names settle, or else a note; or a question."""
    if source.sheets:
        headings = {name: [key(column.name) for column in table.columns] for name, table in source.sheets.items()}
        main = source.largest_sheet
        names = [main, *(name for name in headings if name != main and headings[name] == headings[main])]
        are_labelled = any(field_of(heading) == "label" for heading in headings[main])
        return name_pattern.propose(names, are_vectors=False, fit_together=False, are_labelled=are_labelled)
    main = signal_array.main_array(source.arrays, options)
    scope = Scope(source.arrays | beside, main)
    if array_table.sensor(scope, main):  # the groups of OpenSignals are devices
        return None, ""
    names = [main, *(name for name in source.arrays if name != main and _is_alike(name, scope))]
    dimensions = scope.arrays[main].ndim
    return name_pattern.propose(
        names,
        are_vectors=dimensions == 1,
        fit_together=dimensions < 3 and len({max(scope.arrays[name].shape) for name in names}) == 1,
        are_labelled=_are_labelled(names, scope, options),
    )


def _is_alike(name: str, scope: Scope) -> bool:
    """Whether a variable could be a trial like the main one: as deep, as wide, and not named as another signal."""
    one, main = scope.arrays[name], scope.arrays[scope.path]
    if name.count(".") != scope.path.count(".") or one.ndim != main.ndim or not is_signal(name, one):
        return False
    if sum(a != b for a, b in zip(one.shape, main.shape, strict=True)) > 1:
        return False
    if re.sub(r"\d+", "", name) == re.sub(r"\d+", "", scope.path):
        return True
    if _parent(name) != _parent(scope.path):
        is_same_kind = roles.by_name(_parent(name), "") == roles.by_name(_parent(scope.path), "")
        return is_same_kind and len({re.sub(r".*\.|\d+", "", each) for each in (name, scope.path)}) == 1
    return roles.by_name(leaf(name), "") == roles.by_name(leaf(scope.path), "") and 5 * one.size > main.size


def _are_labelled(names: list[str], scope: Scope, options: Options) -> bool:
    """Whether a vector has a label for each variable, or their structs have one each.

    Labels that all differ may as well be the names of channels.
    """
    main = scope.arrays[scope.path]
    if path := scope.field_variables(options, len(names)).get("label"):
        labels = as_vector(scope.arrays[path]).tolist()
        may_be_channels = main.ndim == 1 or len(names) in main.shape
    else:
        branches = {branch for name in names for branch in (name, _parent(name), _parent(_parent(name)))}
        wanted = key(options.label_column or "")
        labels = [
            array.item()
            for name, array in scope.arrays.items()
            if array.size == 1 and _parent(name) in branches
            if field_of(name) == "label" or key(name).endswith(f".{wanted}")
        ]
        may_be_channels = main.ndim == 1
    return len(labels) > 1 and not (may_be_channels and len(set(labels)) == len(names))


def _parent(name: str) -> str:
    return name.rpartition(".")[0]
