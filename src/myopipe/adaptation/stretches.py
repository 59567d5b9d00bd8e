"""Cutting an unlabelled recording into stretches, in each of which one movement is held."""

import numpy as np
import scipy.linalg

from myopipe.adaptation.population import Population

DIMENSIONS = 12
# Neighbours are joined while that costs less than this for each dimension. Noise alone would cost about 1.
JOINING_COST = 3.0
MOST_STRETCHES = 300
# A stretch of this many independent windows counts as half a repetition.
HALF_WEIGHT_WINDOWS = 4.0


def find_stretches(population: Population, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join neighbours in time by Ward's criterion.

    Args:
        population: The training data, which tells how windows of one movement vary.
        inputs: (windows, values), in time order.

    Returns:
        Each window's stretch, and what each stretch is worth, from 0 to 1 repetition.
    """
    centred = (inputs - inputs.mean(axis=0))[:, population.columns]
    noise = population.windows.astype(np.float64)
    points = centred @ scipy.linalg.eigh(centred.T @ centred, noise)[1][:, -DIMENSIONS:]
    # Overlapping windows share their noise, so their steps are short.
    steps = np.median((np.diff(points, axis=0) ** 2).mean(axis=1)) / 2
    independence = np.clip(steps, 0.02, 1)
    limit = JOINING_COST * points.shape[1] * max(steps, 1) / independence

    starts = np.arange(len(points))
    while True:
        sizes = np.diff(starts, append=len(points))
        means = np.add.reduceat(points, starts) / sizes[:, None]
        costs = (np.diff(means, axis=0) ** 2).sum(axis=1) / (1 / sizes[1:] + 1 / sizes[:-1])
        padded = np.pad(costs, 1, constant_values=np.inf)
        cheapest = (costs < padded[:-2]) & (costs <= padded[2:])
        joined = cheapest & (costs < limit)
        if joined.any():
            starts = starts[np.r_[True, ~joined]]
        elif len(starts) > MOST_STRETCHES:
            limit *= 1.5
        else:
            return np.repeat(np.arange(len(sizes)), sizes), sizes / (sizes + HALF_WEIGHT_WINDOWS / independence)
