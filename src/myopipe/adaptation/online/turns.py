"""How feature columns change places when a ring of electrodes is turned or worn mirrored."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from myopipe.features.columns import parse_columns

_CHANGES_SIGN_IN_A_MIRROR = {"lead"}


class Turns(NamedTuple):
    """The moves of a ring. A turn of 1 means that each electrode lies where the next one lay in training."""

    orders: np.ndarray  # (electrodes in a ring, columns): `worn[orders[turn]]` is as in training; one row if no ring
    mirror_order: np.ndarray  # (columns,)
    mirror_signs: np.ndarray  # (columns,)

    def undo(self, rows: np.ndarray, turn: float, mirrored: bool = False) -> np.ndarray:
        """(..., columns) as they would be with the band worn as in training."""
        if mirrored:
            rows = rows[..., self.mirror_order] * self.mirror_signs
        if turn == round(turn):
            return rows[..., self.orders[round(turn) % len(self.orders)]]
        return interpolation_weights(np.array([turn]), len(self.orders))[0] @ rows[..., self.orders]

    def each(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        """(..., columns) under every whole turn, and then the same mirrored."""
        for mirrored in (False, True):
            for turn in range(len(self.orders)):
                yield self.undo(rows, turn, mirrored)

    def symmetric(self, covariance: np.ndarray) -> np.ndarray:
        """The mean of a (columns, columns) covariance over all the moves."""
        mean = np.zeros_like(covariance)
        for order in self.orders:
            mean += covariance[order][:, order] / len(self.orders)
        return (mean + self.undo(self.undo(mean, 0, True).T, 0, True)) / 2

    def of_columns(self, kept: np.ndarray) -> "Turns":
        """For the columns in the mask `kept`, which must change places only with one another."""
        places = np.cumsum(kept) - 1
        return Turns(places[self.orders[:, kept]], places[self.mirror_order[kept]], self.mirror_signs[kept])


def interpolation_weights(turns: np.ndarray, electrodes: int) -> np.ndarray:
    """(turns, electrodes): how whole turns add up to each of `turns`, by trigonometric interpolation."""
    angles = 2 * np.pi * (turns[:, None] - np.arange(electrodes)) / electrodes
    return np.cos(angles[..., None] * np.fft.fftfreq(electrodes, 1 / electrodes)).mean(axis=-1)


def find_turns(names: Sequence[str], emg: Sequence[int], rings: int) -> Turns:
    """For the columns `names`. The channels at the positions `emg` form `rings` equal rings that turn together."""
    columns, same = parse_columns(names), np.arange(len(names))
    if not rings:
        return Turns(same[None], same, np.ones(len(names)))
    places = np.reshape(emg, (rings, -1))
    positions = {column: position for position, column in enumerate(columns)}

    def order(sources: np.ndarray, mirrored: bool) -> np.ndarray:
        found = []
        for own, column in enumerate(columns):
            # In a mirror, a pair of neighbours is named after its other end.
            shifted = np.roll(sources, -column.reach * mirrored, axis=1)
            source = dict(zip(emg, shifted.ravel().tolist(), strict=True))
            channels = tuple(source.get(channel, channel) for channel in column.channels)
            # Where the order of a pair does not matter, only one order has a column.
            either = (column._replace(channels=pair) for pair in (channels, channels[::-1]))
            found.append(next((positions[moved] for moved in either if moved in positions), own))
        return np.array(found)

    one_place, orders = order(np.roll(places, 1, axis=1), False), [same]
    for _ in range(places.shape[1] - 1):
        orders.append(one_place[orders[-1]])
    signs = [-1.0 if column.feature in _CHANGES_SIGN_IN_A_MIRROR else 1.0 for column in columns]
    return Turns(np.array(orders), order(places[:, ::-1], True), np.array(signs))
