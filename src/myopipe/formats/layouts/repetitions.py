"""Numbering the trials of a file that does not number them itself."""

from collections import Counter

import numpy as np

from myopipe.formats.layouts.fields import (
    field_of,
)
from myopipe.formats.table import Table


def number_trials(tables: list[Table]) -> None:
    """Count the repetitions of each subject, session and label. Windows that overlap count as one."""
    groups = [tuple(table.fields.get(field) for field in ("subject", "session", "label")) for table in tables]
    is_one_each = len({group[:2] for group in groups}) == len(groups)
    counts: Counter[tuple[str | None, ...]] = Counter()
    last: dict[tuple[str | None, ...], np.ndarray] = {}
    overlaps = 0
    for table, group in zip(tables, groups, strict=True):
        if is_one_each or "repetition" in table.fields or any(field_of(c.name) == "repetition" for c in table.columns):
            continue
        signal = table.columns[0].values
        continues = group in last and _overlap(last[group], signal)
        overlaps += continues
        counts[group] += not continues
        last[group], table.fields["repetition"] = signal, str(counts[group])
    for table in tables if overlaps else ():
        table.notes.append("some trials begin with the samples that end the one before; these count as one repetition")


def _overlap(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether the second (samples,) begins with the end of the first, as sliding windows do."""
    least = 16
    if len(second) < least or len(np.unique(second[:least])) < 3:
        return False
    starts = np.flatnonzero(first[1 : len(first) - least + 1] == second[0]) + 1
    starts = starts[(first[starts + 1] == second[1]) & (first[starts + 2] == second[2])]
    return any(np.array_equal(first[start:], second[: len(first) - start]) for start in starts[:50])
