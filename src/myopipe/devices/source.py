"""What every source of live signal gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from myopipe.formats.table import Table
from myopipe.inference.reading.live_table import LiveTable
from myopipe.inference.recipe import Recipe


@dataclass(frozen=True)
class Source:
    """A signal that has begun to arrive."""

    name: str  # for messages
    rate_hz: float | None  # None where nothing tells it
    chunks: Iterator[np.ndarray]  # (samples, channels) in the model's channels and units; a lost sample is NaN
    trial_starts_s: tuple[float, ...] = (0.0,)

    @classmethod
    def from_rows(
        cls, name: str, headings: Table, batches: Iterator[np.ndarray], recipe: Recipe, rate_hz: float | None
    ) -> "Source":
        """The source for a device's own columns. It waits for the first rows, which show what the columns are.

        Args:
            name: what to call the device in a message.
            headings: the columns' names and units, "" where unknown, and the rate if the device states one.
                A column of time stamps shows the rate and the lost samples.
            batches: (rows, columns) numbers, as they arrive.
            recipe: the model's.
            rate_hz: the user's, for a device that does not tell its own.
        """
        table = LiveTable(headings, recipe, rate_hz, name)
        for rows in batches:
            first = table.push(rows)
            if table.is_settled:
                break
        else:
            first = table.flush()
        return cls(name, table.rate_hz, chain([first], map(table.push, batches)))
