"""What every source of live signal gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from myopipe.devices.timing.arrival_rate import ArrivalRate
from myopipe.formats.table import Table
from myopipe.inference.reading.live_table import LiveTable
from myopipe.inference.recipe import Recipe
from myopipe.recording import Span


@dataclass(frozen=True)
class Device:
    """Rows of numbers that have begun to arrive, before anything is known of what they are for."""

    name: str  # for messages
    headings: Table  # the columns' names and units, "" where unknown, and the rate if the device states one
    batches: Iterator[np.ndarray]  # (rows, columns); a lost row is NaN, and a batch is empty while nothing comes
    arrival: ArrivalRate | None = None  # where the rows come in real time


@dataclass(frozen=True)
class Source:
    """A signal that has begun to arrive."""

    name: str  # for messages
    rate_hz: float | None  # None where nothing tells it
    chunks: Iterator[np.ndarray]  # (samples, channels) in the model's channels and units; a lost sample is NaN
    trial_starts_s: tuple[float, ...] = (0.0,)
    spans: tuple[Span, ...] = ()  # the labels of a replayed file

    @classmethod
    def from_device(cls, device: Device, recipe: Recipe, rate_hz: float | None) -> "Source":
        """The device in a model's channels. It waits for the first rows, which show what the columns are.

        Args:
            device: a column of time stamps in it shows the rate and the lost samples.
            recipe: the model's.
            rate_hz: the user's, for a device that does not tell its own.
        """
        table = LiveTable(device.headings, recipe, rate_hz, device.name)
        for rows in device.batches:
            first = table.push(rows)
            if table.is_settled:
                break
        else:
            first = table.flush()
        if device.arrival:
            device.arrival.expected_hz = table.rate_hz or recipe.rate_hz
        return cls(device.name, table.rate_hz, chain([first], map(table.push, device.batches)))
