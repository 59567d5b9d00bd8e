"""Flattening structs, cells and lists into variables that are named by their path."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.formats import limits

Members = Iterable[tuple[str, Any]]

UNREAD = np.empty(0, object)  # stands for a value of a kind that cannot be read, so that its name is kept


def flatten(members: Members, opened: Callable[[Any], np.ndarray | Members]) -> dict[str, np.ndarray]:
    """`opened` gives a value as an array, or else its members. A member without a name stands for its parent."""
    arrays: dict[str, np.ndarray] = {}
    visited = 0

    def add(members: Members, prefix: str, depth: int) -> None:
        nonlocal visited
        check_depth(depth)
        for name, value in members:
            visited += 1
            check_count(visited)
            path = ".".join(filter(None, (prefix, name)))
            content = opened(value)
            if isinstance(content, np.ndarray):
                arrays[path] = content
            else:
                add(content, path, depth + 1)

    add(members, "", 0)
    return arrays


def numbered(shape: tuple[int, ...], values: Iterable[Any]) -> Members:
    """The elements of a cell or struct array, named "3" or "2.5" from 1. Axes of length 1 get no number."""
    places = np.ndindex(tuple(size for size in shape if size != 1))
    return ((".".join(str(index + 1) for index in place), value) for place, value in zip(places, values, strict=False))


def merged(cells: list[Any]) -> np.ndarray | None:
    """(cells,) if each holds one number, or each one text."""
    if not cells or not all(isinstance(cell, np.ndarray) and cell.size <= 1 for cell in cells):
        return None
    if all(cell.dtype.kind == "U" or not cell.size for cell in cells):
        return np.array([cell.item() if cell.size else "" for cell in cells])
    is_numbers = all(cell.dtype.kind in "biuf" and cell.size for cell in cells)
    return np.array([cell.item() for cell in cells]) if is_numbers else None


def is_in_cell(path: str) -> bool:
    """Whether the variable lies in a cell array, a struct array or a list."""
    return "." in path and any(part.isdigit() for part in path.split("."))


def short_names(paths: list[str]) -> dict[str, str]:
    """The last part of each path, unless two would then be the same. What lies in cells does not count."""
    for shortened in (paths, [path for path in paths if not is_in_cell(path)]):
        leaves = {path: path.rpartition(".")[2] for path in shortened}
        if len(set(leaves.values())) == len(leaves):
            return {path: leaves.get(path, path) for path in paths}
    return {path: path for path in paths}


def check_depth(depth: int) -> None:
    if depth > limits.NESTING:
        raise MyopipeError(f"is nested over the limit of {limits.NESTING} levels. Save the arrays by themselves.")


def check_count(count: int) -> None:
    if count > limits.VARIABLES:
        raise MyopipeError(f"holds over the limit of {limits.VARIABLES:,} variables or trials. Split it into files.")
