"""The groups that a protocol keeps whole, and fair ways to share them out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from myopipe.evaluation.overlap import Overlaps
from myopipe.support.names import natural_order

# Strictest first. The last column is the one that `split.test` and `split.validation` name.
GROUP_COLUMNS = {
    "new_subject": ["subject"],
    "new_session": ["subject", "session"],
    "new_repetition": ["subject", "session", "repetition"],
    "new_time": ["subject", "source", "block"],
}


def ranks(column: pd.Series) -> np.ndarray:
    """Integer codes that follow the natural order of the names."""
    codes, names = pd.factorize(column)
    order = sorted(range(len(names)), key=lambda index: natural_order(str(names[index])))
    return np.argsort(order)[codes]


def combined(*codes: np.ndarray) -> np.ndarray:
    """One code for each combination, ordered by the first, then by the second, and so on."""
    result = np.zeros(len(codes[0]), np.int64)
    for column in codes:
        result = np.unique(result * (column.max() + 1) + column, return_inverse=True)[1]
    return result


def time_blocks(windows: pd.DataFrame, count: int) -> np.ndarray:
    """Cut each class of each recording into contiguous blocks, numbered from 1."""
    by_class = windows.groupby(["recording", "label"], observed=True, sort=False)
    return (by_class.cumcount() * count // by_class["start"].transform("size")).to_numpy() + 1


@dataclass(frozen=True, eq=False)
class Grouping:
    """Each array has one entry a window."""

    protocol: str
    groups: np.ndarray  # groups that share a copied recording count as one
    strata: np.ndarray  # what each part should get its share of: a class, or a subject's class
    names: pd.Series

    @classmethod
    def of(cls, protocol: str, windows: pd.DataFrame, overlaps: Overlaps) -> "Grouping":
        columns = GROUP_COLUMNS[protocol]
        groups = combined(*(ranks(windows[column]) for column in columns))
        if protocol != "new_time":  # blocks of copies need not line up; overlapping windows are dropped instead
            groups = _linked(groups, overlaps)
        by = ["label"] if protocol == "new_subject" else ["subject", "label"]
        return cls(protocol, groups, combined(*(ranks(windows[column]) for column in by)), windows[columns[-1]])

    @property
    def noun(self) -> str:
        return GROUP_COLUMNS[self.protocol][-1]

    def named(self, rows: np.ndarray, names: list[str]) -> np.ndarray:
        return rows[self.names.iloc[rows].isin(names).to_numpy()]

    def without(self, rows: np.ndarray, held: np.ndarray) -> np.ndarray:
        return rows[~np.isin(self.groups[rows], self.groups[held])]

    def count(self, rows: np.ndarray) -> int:
        return len(np.unique(self.groups[rows]))

    def spare_rows(self, rows: np.ndarray) -> np.ndarray:
        """The rows of groups that hold no stratum on their own."""
        _, strata = self._pairs(rows)
        return self.without(rows, rows[np.bincount(strata)[self.strata[rows]] == 1])

    def partition(self, rows: np.ndarray, parts: int) -> list[np.ndarray]:
        """Share whole groups among at most `parts`, evenly within each stratum. The first gets the latest."""
        groups, strata = self._pairs(rows)
        unique, first = np.unique(groups, return_index=True)
        load = np.zeros((parts, self.strata.max() + 1))
        weight = 1 / np.maximum(np.bincount(strata), 1)
        part_of = np.zeros(self.groups.max() + 1, int)
        for turn, (group, own) in enumerate(zip(unique[::-1], np.split(strata, first[1:])[::-1], strict=True)):
            one_each = self.protocol == "new_subject" and len(unique) <= parts
            part_of[group] = turn if one_each else (load[:, own] @ weight[own]).round(9).argmin()
            load[part_of[group], own] += 1
        parts_of_rows = part_of[self.groups[rows]]
        return [rows[parts_of_rows == part] for part in np.unique(parts_of_rows)]

    def _pairs(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each (group, stratum) that occurs, sorted."""
        width = self.strata.max() + 1
        return np.divmod(np.unique(self.groups[rows] * width + self.strata[rows]), width)


def _linked(groups: np.ndarray, overlaps: Overlaps) -> np.ndarray:
    merged = np.arange(groups.max() + 1)
    for own, other in overlaps.copied_windows():
        for group in np.unique(groups[own]):
            # The commonest counterpart only: a stray window at an edge must not chain all groups together.
            low, high = sorted(merged[[group, np.bincount(groups[other[groups[own] == group]]).argmax()]])
            merged[merged == high] = low
    return merged[groups]
