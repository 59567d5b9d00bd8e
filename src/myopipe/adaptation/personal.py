"""One person's classes as Gaussians, with those of the training subjects as the prior.

`memberships` are (windows, classes) throughout: one-hot where labels are known, else probabilities.
"""

from typing import NamedTuple

import numpy as np

from myopipe.models.numerics.discriminant import Gaussians
from myopipe.models.numerics.operations import group_means, softmax, squared_distances

SHRINKAGE = 0.1
# The person's part in the covariance. The rest comes from the training subjects, who made more repetitions.
OWN_COVARIANCE = 0.4
# What the training subjects' class means count for, in repetitions by the person.
PRIOR_REPETITIONS = 0.4
# Gaussians in hundreds of dimensions are far too sure of themselves.
SOFTENING = 0.15
ROUNDS = 6
# The span over which unlabelled windows share their evidence, as a part of one class's windows.
SMOOTHING = 0.1


class Population(NamedTuple):
    classes: np.ndarray  # those with training windows
    means: np.ndarray  # (classes, values)
    columns: np.ndarray  # the values that the next two describe
    within: np.ndarray  # (columns, columns): the covariance within one subject's class
    whitening: np.ndarray  # (columns, columns): of the covariance within a class, across centred subjects

    def shift(self, inputs: np.ndarray, memberships: np.ndarray) -> np.ndarray:
        """What moves a person's class means onto the population's, on average."""
        sizes = memberships.sum(axis=0)
        seen = sizes >= min(1, sizes.max())
        return (self.means[seen] - memberships.T[seen] @ inputs / sizes[seen, None]).mean(axis=0)

    def scores(self, inputs: np.ndarray, memberships: np.ndarray) -> np.ndarray:
        """Softened log likelihoods (windows, classes) of a person's windows, once they are shifted."""
        centre = self.means.mean(axis=0)
        shifted = inputs + self.shift(inputs, memberships)
        points, means = ((rows - centre)[:, self.columns] @ self.whitening for rows in (shifted, self.means))
        return -SOFTENING * squared_distances(points, means) / 2


def describe(inputs: np.ndarray, labels: np.ndarray, subjects: np.ndarray, most_columns: int) -> Population:
    means, codes = group_means(inputs, labels)
    variances = inputs.var(axis=0)
    separation = means.var(axis=0) / (variances + 1e-30)
    columns = np.sort(np.argsort(-separation, kind="stable")[:most_columns])
    residuals = (inputs - means[codes])[:, columns].astype(np.float32)
    offsets, subject_codes = group_means(residuals, subjects)
    residuals -= offsets[subject_codes]
    own, own_codes = group_means(residuals, subject_codes * len(means) + codes)
    # A column that never varied in training is given so much variance that it is ignored.
    constant = variances <= 1e-12 * means[0] ** 2
    floor = np.diag(np.where(constant, 1e12, 1e-4 * variances)[columns])
    within = _covariance(residuals - own[own_codes]) + floor
    whitening = np.linalg.inv(np.linalg.cholesky(_covariance(residuals) + floor)).T
    return Population(np.unique(labels), means, columns, within.astype(np.float32), whitening.astype(np.float32))


def classifier(population: Population, inputs: np.ndarray, memberships: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights (columns, classes) and biases for shifted inputs. A class without windows keeps its prior."""
    inputs = (inputs + population.shift(inputs, memberships))[:, population.columns]
    prior = population.means[:, population.columns]
    own = memberships.T @ inputs / np.maximum(memberships.sum(axis=0), 1e-9)[:, None]
    labels = memberships.argmax(axis=1)
    repetitions = np.bincount(labels[np.diff(labels, prepend=-1) != 0], minlength=len(prior))[:, None]
    means = prior + repetitions / (repetitions + PRIOR_REPETITIONS) * (own - prior)
    covariance = OWN_COVARIANCE * _covariance(inputs - memberships @ own)
    covariance += (1 - OWN_COVARIANCE) * population.within
    weights, biases = Gaussians(np.full(len(means), 1 / len(means)), means, covariance).linear()
    return SOFTENING * weights, SOFTENING * biases


def guess(population: Population, inputs: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Memberships of an unlabelled recording, by the population alone. `rest` marks the class of rest."""
    memberships = np.ones((len(inputs), len(rest)))
    for _ in range(2):  # the first round finds out how much is rest, which the shift must allow for
        memberships = assign(population.scores(inputs, memberships), rest)
    return memberships


def refine(population: Population, inputs: np.ndarray, memberships: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Self-training: fit the person's classifier to the memberships, and take new ones from it."""
    for _ in range(ROUNDS):
        weights, biases = classifier(population, inputs, memberships)
        shifted = inputs + population.shift(inputs, memberships)
        memberships = assign(shifted[:, population.columns] @ weights + biases, rest)
    return memberships


def assign(scores: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Memberships under which neighbours in time agree and all movements last equally long.

    Rest may last longer. The shares are met by Sinkhorn's method.
    """
    count, classes = scores.shape
    reach = round(SMOOTHING * count / classes / 2)
    padded = np.pad(scores, ((reach, reach), (0, 0)), mode="edge")
    scores = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=0).mean(axis=-1)
    bonus = np.zeros(classes)
    for _ in range(30):
        shares = softmax(scores + bonus).mean(axis=0) + 1e-9
        resting = np.clip(shares[rest], 1 / classes, 0.9).sum()
        bonus += np.log(np.where(rest, resting, (1 - resting) / (~rest).sum()) / shares)
    return softmax(scores + bonus)


def _covariance(residuals: np.ndarray) -> np.ndarray:
    scatter = (residuals.T @ residuals).astype(np.float64) / len(residuals)
    return (1 - SHRINKAGE) * scatter + SHRINKAGE * np.diag(np.diag(scatter))
