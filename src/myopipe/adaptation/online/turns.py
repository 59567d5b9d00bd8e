"""How feature columns change places when a ring of electrodes is turned or worn mirrored."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_NAME = re.compile(r"([a-z][a-z0-9_]*?)_(\d+(?:_\d+)?)(?:_(.*))?")
# Features of a channel and a later one, by the end of the column's name.
_NEIGHBOUR_DISTANCES = {"-next": 1, "-second": 2}
_CHANGES_SIGN_IN_A_MIRROR = {"lead"}


class Column(NamedTuple):
    feature: str
    channels: tuple[int, ...]
    part: str


def parse_columns(names: Sequence[str]) -> list[Column]:
    """A name that gives no channel stands for itself."""
    return [
        Column(match[1], tuple(map(int, match[2].split("_"))), match[3] or "")
        if (match := _NAME.fullmatch(name))
        else Column(name, (), "")
        for name in names
    ]


class Turns(NamedTuple):
    """The moves of a ring. A turn of 1 means that each electrode lies where the next one lay in training."""

    orders: np.ndarray  # (electrodes in a ring, columns): `worn[orders[turn]]` is as in training; one row if no ring
    mirror_order: np.ndarray  # (columns,)
    mirror_signs: np.ndarray  # (columns,)

    def undo(self, rows: np.ndarray, turn: float, mirrored: bool = False) -> np.ndarray:
        """(..., columns) as they would be with the band worn as in training."""
        if mirrored:
            rows = rows[..., self.mirror_order] * self.mirror_signs
        weights = interpolation_weights(np.array([turn]), len(self.orders))[0]
        return sum(weight * rows[..., order] for weight, order in zip(weights, self.orders, strict=True) if weight)


def interpolation_weights(turns: np.ndarray, electrodes: int) -> np.ndarray:
    """(turns, electrodes): how whole turns add up to each of `turns`, by trigonometric interpolation."""
    angles = 2 * np.pi * (turns[:, None] - np.arange(electrodes)) / electrodes
    frequencies = np.fft.fftfreq(electrodes, 1 / electrodes)
    return np.cos(angles[..., None] * frequencies).mean(axis=-1).round(12)


def find_turns(names: Sequence[str], emg: Sequence[int], rings: int) -> Turns:
    """`emg` are the EMG channels' positions, which form `rings` equal rings that turn together."""
    columns, same = parse_columns(names), np.arange(len(names))
    if not rings:
        return Turns(same[None], same, np.ones(len(names)))
    places = np.reshape(emg, (rings, -1))
    positions = {column: position for position, column in enumerate(columns)}

    def order(sources: np.ndarray, mirrored: bool) -> np.ndarray:
        found = []
        for own, column in enumerate(columns):
            reach = next((far for end, far in _NEIGHBOUR_DISTANCES.items() if column.part.endswith(end)), 0)
            source = dict(zip(emg, np.roll(sources, -reach * mirrored, axis=1).ravel().tolist(), strict=True))
            channels = tuple(sorted(source.get(channel, channel) for channel in column.channels))
            found.append(positions.get(column._replace(channels=channels), own))
        return np.array(found)

    one_place, orders = order(np.roll(places, 1, axis=1), False), [same]
    for _ in range(places.shape[1] - 1):
        orders.append(one_place[orders[-1]])
    signs = [-1.0 if column.feature in _CHANGES_SIGN_IN_A_MIRROR else 1.0 for column in columns]
    return Turns(np.array(orders), order(places[:, ::-1], True), np.array(signs))
