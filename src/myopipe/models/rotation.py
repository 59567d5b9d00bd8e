"""An armband that is put on turned moves every channel along by the same number of places."""

import re
from typing import NamedTuple

import numpy as np

from myopipe.models.arrays import group_means
from myopipe.models.base import Task
from myopipe.models.ridge import squared_distances
from myopipe.recording import emg_columns

FEWEST_ELECTRODES = 6
SHRINKAGE = 0.2
# A window is turned when that cuts its squared distance from the training data to this share.
WARY, READY = 0.6, 0.95
# READY applies once this share of the training windows is itself clearly turned.
TURNED_SHARE, CLEARLY = 0.05, 0.85

_COLUMN = re.compile(r"(?P<feature>[a-z_]+)_(?P<channels>\d+(?:_\d+)?)(?P<part>_.*)?")


def turns(task: Task) -> np.ndarray:
    """(turns, columns): orders of the columns, the unturned one first. It is alone if there is no ring."""
    ring, unturned = emg_columns(task.channels), np.arange(task.input_shape[0])[None]
    matches = [match for name in task.columns if (match := _COLUMN.fullmatch(name))]
    if len(ring) < FEWEST_ELECTRODES or len(matches) != task.input_shape[0]:
        return unturned
    keys = [(m["feature"], m["part"], tuple(map(int, m["channels"].split("_")))) for m in matches]
    positions = {key: position for position, key in enumerate(keys)}
    onward = dict(zip(ring, ring[1:] + ring[:1], strict=True))
    moved = [(name, part, tuple(sorted(onward.get(c, c) for c in channels))) for name, part, channels in keys]
    if set(moved) != set(keys):
        return unturned
    one_place, orders = np.array([positions[key] for key in moved]), [unturned[0]]
    for _ in ring[1:]:
        orders.append(one_place[orders[-1]])
    return np.array(orders)


class Compass(NamedTuple):
    """Finds the turn under which a single window looks most like the training data."""

    origin: np.ndarray  # (columns,), the same under every turn
    whitening: np.ndarray  # (columns, columns), commutes with every turn
    prototypes: np.ndarray  # (prototypes, columns), whitened: each subject's mean of each class
    readiness: np.ndarray  # (): 0 never turns a window, 1 always takes the nearest turn

    def straighten(self, inputs: np.ndarray, orders: np.ndarray) -> np.ndarray:
        points = (inputs - self.origin) @ self.whitening
        nearest = np.stack(
            [squared_distances(points, self.prototypes[:, np.argsort(o)]).min(axis=1) for o in orders], axis=1
        )
        nearest[:, 0] *= self.readiness
        return np.take_along_axis(inputs, orders[nearest.argmin(axis=1)], axis=1)


def fit_compass(inputs: np.ndarray, groups: np.ndarray, orders: np.ndarray) -> Compass:
    """Each group, such as one subject's windows of one class, gives a prototype."""
    means, codes = group_means(inputs, groups)
    residuals = inputs - means[codes]
    scatter = (residuals.T @ residuals).astype(np.float64) / len(inputs)
    scatter = sum(scatter[np.ix_(order, order)] for order in orders) / len(orders)
    scale = np.sqrt(np.diag(scatter)) + 1e-6
    variances, axes = np.linalg.eigh(scatter / np.outer(scale, scale))
    variances = (1 - SHRINKAGE) * np.maximum(variances, 0) + SHRINKAGE
    whitening = ((axes / np.sqrt(variances)) @ axes.T / scale[:, None]).astype(np.float32)
    origin = means.mean(axis=0)[orders].mean(axis=0)
    prototypes = (means - origin) @ whitening

    # A stretch of neighbouring windows has far less noise than one of them.
    stretch_means, stretches = group_means(inputs, np.cumsum(np.diff(codes, prepend=0) != 0))
    points = (stretch_means - origin) @ whitening
    own = np.stack([squared_distances(points[:, order], prototypes)[stretches, codes] for order in orders])
    turned = (own[1:].min(axis=0) < CLEARLY * own[0]).mean()
    return Compass(origin, whitening, prototypes, np.array(READY if turned > TURNED_SHARE else WARY))
