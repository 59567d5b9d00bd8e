"""The `variables` setting: which names inside a file are recordings, and what can be seen from each."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.formats.layouts.fields import (
    field_of,
)
from myopipe.formats.layouts.patterns import Pattern
from myopipe.formats.table import Variables, key, listing, setting
from myopipe.support.names import natural_order

SHORTEST = 8  # samples; fewer numbers are settings, not signal


@dataclass(eq=False)
class Selection:
    """One match of the pattern: an array, a sheet, or a struct whose variables make a recording together."""

    node: str = ""
    fields: dict[str, str] = field(default_factory=dict)
    own: dict[str, np.ndarray] = field(default_factory=dict)
    beside: dict[str, np.ndarray] = field(default_factory=dict)  # variables that describe it alone
    shared: dict[str, np.ndarray] = field(default_factory=dict)  # and those that describe others too


def is_signal(name: str, array: np.ndarray) -> bool:
    if array.dtype.kind not in "iuf" or max(array.shape, default=0) < SHORTEST:
        return False
    is_vector = max(array.shape) == array.size
    return not (field_of(name) and is_vector and not np.any(np.nan_to_num(array) % 1))


def select(source: Variables, text: str) -> list[Selection]:
    """What the pattern matches. It may begin at any depth: the one at which it tells most apart is taken."""
    if source.sheets:
        pattern = Pattern(text, setting("variables"))
        selections = [Selection(n, fields) for n in source.sheets if (fields := pattern.match(n)) is not None]
    else:
        selections = _select_arrays(source.arrays, text)
    if not selections:
        names = [*source.sheets, *(name for name, array in source.arrays.items() if is_signal(name, array))]
        raise MyopipeError(f"{setting('variables')} is {text!r}, which matches none of: {listing(names)}. Correct it.")
    return selections


def _select_arrays(arrays: dict[str, np.ndarray], text: str) -> list[Selection]:
    pattern = Pattern(text.replace(".", "/"), setting("variables"))
    length = len(re.split("[./]", text))
    signals = [name.split(".") for name, array in arrays.items() if is_signal(name, array)]
    by_depth = [
        {
            ".".join(parts[: skip + length]): fields
            for parts in signals
            if len(parts) >= skip + length
            and (fields := pattern.match("/".join(parts[skip : skip + length]))) is not None
        }
        for skip in range(max(map(len, signals), default=1))
    ]
    nodes = max(by_depth, key=lambda nodes: len({tuple(fields.values()) for fields in nodes.values()}))
    selections = {node: Selection(node, nodes[node]) for node in sorted(nodes, key=natural_order)}
    _distribute(arrays, selections)
    return list(selections.values())


def _distribute(arrays: dict[str, np.ndarray], selections: dict[str, Selection]) -> None:
    """A variable describes the recordings of its own struct, or those whose name ends as its own: y_test, X_test."""
    below: dict[str, list[Selection]] = defaultdict(list)
    for node, selection in selections.items():
        for ancestor in _ancestors(node):
            below[ancestor].append(selection)
    endings = {_ending(node) for node in selections} - {""} if len(selections) > 1 else set()
    for name, array in arrays.items():
        owner = next(ancestor for ancestor in _ancestors(name) if ancestor in below or not ancestor)
        if owner in selections:
            selections[owner].own[name] = array
            continue
        viewers, ending = below[owner], _ending(name)
        if ending in endings:
            name, viewers = name[: -len(ending)].rstrip("._"), [v for v in viewers if _ending(v.node) == ending]
        is_private = len(viewers) < len(selections)
        for viewer in viewers:
            (viewer.beside if is_private else viewer.shared)[name] = array


def _ancestors(name: str) -> list[str]:
    """From the name itself up to the root."""
    parts = name.split(".")
    return [".".join(parts[:depth]) for depth in range(len(parts), -1, -1)]


def _ending(name: str) -> str:
    found = re.search(r"(?<=\D)\d+(\.\d+)*$|(?<=_)[^._]+$", name)
    return key(found[0]) if found else ""
