"""A linear classifier for one wearing, from a few labelled repetitions and the training data's statistics."""

from typing import NamedTuple

import numpy as np

from myopipe.adaptation.class_means import ClassMeans
from myopipe.adaptation.population import Population, scatter, shrunk
from myopipe.models.numerics.discriminant import Gaussians
from myopipe.models.numerics.operations import group_means

# The recording's part in the covariance of windows. The rest comes from the training data, of which there is more.
OWN_COVARIANCE = 0.4
# Training shows only some of the ways in which repetitions differ, so those count for more.
REPETITION_MARGIN = 2.0
# Gaussians in hundreds of dimensions are far too sure of themselves.
SOFTENING = 0.15


class Personal(NamedTuple):
    order: np.ndarray  # (values,): undoes the armband's turn
    changes: np.ndarray  # (classes, values): how far each class then lies from where it lay in training
    weights: np.ndarray  # (columns, classes), for inputs in that order
    biases: np.ndarray  # (classes,)


def fit_personal(population: Population, orders: np.ndarray, inputs: np.ndarray, labels: np.ndarray) -> Personal:
    """Find the armband's turn and the classes' means. A class without windows is placed by the others.

    Args:
        population: The training data.
        orders: (turns, values): the values' order under each turn of an armband, unturned first.
        inputs: (windows, values), in time order.
        labels: (windows,) positions in the population's classes.
    """
    process, columns, classes = ClassMeans(population, orders), population.columns, len(population.classes)
    counts = np.bincount(labels[np.diff(labels, prepend=-1) != 0], minlength=classes)
    seen, recorded = counts > 0, population.means.copy()
    recorded[seen] = group_means(inputs, labels)[0]

    points = process.points(recorded[:, orders].swapaxes(0, 1))
    sums = counts[:, None] * points
    fits = process.evidence(counts, sums[:, None], process.templates) - (sums * points).sum(axis=(1, 2))[:, None] / 2
    turn, fraction = np.unravel_index(fits.argmax(), fits.shape)
    posterior, order = process.posterior(counts, sums[turn], process.templates[fraction]), orders[turn]
    means = process.columns(posterior.means)

    covariance = OWN_COVARIANCE * shrunk(scatter((inputs - recorded[labels])[:, order[columns]]))
    covariance += (1 - OWN_COVARIANCE) * population.windows + REPETITION_MARGIN * population.repetitions
    weights, biases = Gaussians(np.full(classes, 1 / classes), means, covariance).linear()

    changes = np.tile((recorded[:, order] - population.means)[seen].mean(axis=0), (classes, 1))
    changes[:, columns] = means - population.means[:, columns]
    return Personal(order, changes, SOFTENING * weights, SOFTENING * biases)
