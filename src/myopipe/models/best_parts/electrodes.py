"""How unscaled features change when the electrodes are put on again, worked out from the columns' names."""

import re
from typing import NamedTuple

import numpy as np

from myopipe.models.base import Task
from myopipe.recording import emg_columns

FEWEST_IN_A_RING = 6

_NAME = re.compile(r"([a-z_]+)_(\d+(?:_\d+)?)(?:_(.*))?")


class _Column(NamedTuple):
    feature: str
    channels: tuple[int, ...]
    part: str


def _columns(task: Task) -> list[_Column]:
    """A name that gives no channel, as from PCA or a plugin, stands for itself."""
    return [
        _Column(match[1], tuple(map(int, match[2].split("_"))), match[3] or "")
        if (match := _NAME.fullmatch(name))
        else _Column(name, (), "")
        for name in task.columns
    ]


def aux_columns(task: Task) -> np.ndarray:
    emg = set(emg_columns(task.channels))
    return np.array([emg.isdisjoint(column.channels) for column in _columns(task)])


def rotation_orders(task: Task) -> np.ndarray:
    """(rotations, columns): the columns' order as an armband turns, unturned first. Only that without a ring."""
    ring, columns = emg_columns(task.channels), _columns(task)
    orders = [np.arange(task.input_shape[0])]
    onward = dict(zip(ring, ring[1:] + ring[:1], strict=True))
    moved = [c._replace(channels=tuple(sorted(onward.get(i, i) for i in c.channels))) for c in columns]
    if len(ring) >= FEWEST_IN_A_RING and moved != columns and set(moved) == set(columns):
        positions = {column: position for position, column in enumerate(columns)}
        one_place = np.array([positions[column] for column in moved])
        for _ in ring[1:]:
            orders.append(one_place[orders[-1]])
    return np.array(orders)


def gain_responses(task: Task) -> np.ndarray:
    """(EMG channels, columns): each column's change with the log of a channel's gain.

    It is exact for features of one channel, and for the others when channels are alike and uncorrelated.
    """
    ring = emg_columns(task.channels)
    responses = np.zeros((len(ring), len(task.columns)))
    for response, (feature, channels, part) in zip(responses.T, _columns(task), strict=True):
        if len(set(channels)) != 1 or channels[0] not in ring:
            continue
        own = ring.index(channels[0])
        match feature:
            case "log_amplitudes" | "log_thirds":
                response[own] = 1
            case "log_cov" | "log_spectrum":
                response[own] = 2
            case "log_neighbours":
                response[[own, (own + (1 if part.endswith("next") else 2)) % len(ring)]] = 0.5
            case "share":
                response -= 1 / len(ring)
                response[own] += 1
    return responses
