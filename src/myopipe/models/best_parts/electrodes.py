"""How unscaled features change when the electrodes are put on again, worked out from the columns' names."""

import numpy as np

from myopipe.features.columns import parse_columns
from myopipe.models.base import Task
from myopipe.recording import emg_columns

FEWEST_IN_A_RING = 6


def aux_columns(task: Task) -> np.ndarray:
    """(columns,): a mask of the features that come from auxiliary channels alone."""
    emg = set(emg_columns(task.channels))
    return np.array([emg.isdisjoint(column.channels) for column in parse_columns(task.columns)])


def rotation_orders(task: Task) -> np.ndarray:
    """(rotations, columns): the columns' order as an armband turns, unturned first. Only that without a ring."""
    ring, columns = emg_columns(task.channels), parse_columns(task.columns)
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
    for response, column in zip(responses.T, parse_columns(task.columns), strict=True):
        feature, channels, _ = column
        if len(set(channels)) != 1 or channels[0] not in ring:
            continue
        own = ring.index(channels[0])
        match feature:
            case "log_amplitudes" | "log_thirds":
                response[own] = 1
            case "log_cov" | "log_spectrum":
                response[own] = 2
            case "log_neighbours":
                response[[own, (own + column.reach) % len(ring)]] = 0.5
            case "share":
                response -= 1 / len(ring)
                response[own] += 1
    return responses
