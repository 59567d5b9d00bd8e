"""One person's classes as Gaussians, with those of the training subjects as the prior."""

from typing import NamedTuple

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.models.arrays import group_means, softmax
from myopipe.models.discriminant import Gaussians
from myopipe.models.ridge import squared_distances

SHRINKAGE = 0.1
OWN_COVARIANCE = 0.3
OWN_MEANS = 0.9
# Gaussians in hundreds of dimensions are far too sure of themselves.
SOFTENING = 0.15
ROUNDS = 6
NEIGHBOURS = 5
START = 1.0


class Population(NamedTuple):
    classes: np.ndarray  # those with training windows
    centre: np.ndarray  # (values,): the mean of the class means
    means: np.ndarray  # (classes, values)
    columns: np.ndarray  # the values that the next two describe
    within: np.ndarray  # (columns, columns): covariance within one subject's class
    whitening: np.ndarray  # (columns, columns): of the covariance within a class, across centred subjects

    @classmethod
    def of(cls, inputs: np.ndarray, labels: np.ndarray, subjects: np.ndarray, columns: np.ndarray) -> "Population":
        means, codes = group_means(inputs, labels)
        residuals = (inputs - means[codes])[:, columns].astype(np.float32)
        offsets, subject_codes = group_means(residuals, subjects)
        residuals -= offsets[subject_codes]
        own, own_codes = group_means(residuals, subject_codes * len(means) + codes)
        floor = 1e-4 * inputs[:, columns].var(axis=0) + 1e-9 * (1 + means.mean(axis=0)[columns] ** 2)
        within, across = (_covariance(rows) + np.diag(floor) for rows in (residuals - own[own_codes], residuals))
        whitening = np.linalg.inv(np.linalg.cholesky(across)).T
        return cls(
            np.unique(labels),
            means.mean(axis=0),
            means,
            columns,
            within.astype(np.float32),
            whitening.astype(np.float32),
        )

    def memberships(self, labels: np.ndarray) -> np.ndarray:
        """(windows, classes): 1 at each window's class."""
        given = (labels[:, None] == self.classes).astype(np.float64)
        if not given.any():
            raise MyopipeError("the model was trained on none of the calibration classes. Record those it knows.")
        return given

    def shift(self, inputs: np.ndarray, memberships: np.ndarray) -> np.ndarray:
        """What moves a person's class means onto the population's, on average."""
        sizes = memberships.sum(axis=0)
        seen = sizes >= min(1, sizes.max())
        return (self.means[seen] - memberships.T[seen] @ inputs / sizes[seen, None]).mean(axis=0)

    def distances(self, inputs: np.ndarray) -> np.ndarray:
        """(windows, classes), squared, for inputs that are already shifted."""
        points, means = ((rows - self.centre)[:, self.columns] @ self.whitening for rows in (inputs, self.means))
        return squared_distances(points, means)

    def misfit(self, inputs: np.ndarray, memberships: np.ndarray | None) -> float:
        """How far a person's windows lie from their classes, or from the nearest ones if they are unknown."""
        if memberships is None:
            distances = self.distances(inputs - inputs.mean(axis=0) + self.centre)
            memberships = _even(-SOFTENING * _smoothed(distances) / 2)
        else:
            distances = self.distances(inputs + self.shift(inputs, memberships))
        return float((memberships * distances).sum())


def telling_columns(inputs: np.ndarray, labels: np.ndarray, limit: int) -> np.ndarray:
    between = group_means(inputs, labels)[0].var(axis=0)
    return np.sort(np.argsort(-between / (inputs.var(axis=0) + 1e-30), kind="stable")[:limit])


def classifier(population: Population, inputs: np.ndarray, memberships: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights (columns, classes) and biases. `inputs` are shifted; a class without any keeps its prior."""
    inputs, prior = inputs[:, population.columns], population.means[:, population.columns]
    sizes = memberships.sum(axis=0)[:, None]
    own = memberships.T @ inputs / np.maximum(sizes, 1e-9)
    means = prior + OWN_MEANS * sizes / (sizes + 1) * (own - prior)
    residuals = (inputs - memberships @ own)[memberships.any(axis=1)]
    covariance = OWN_COVARIANCE * _covariance(residuals) + (1 - OWN_COVARIANCE) * population.within
    weights, biases = Gaussians(np.full(len(means), 1 / len(means)), means, covariance).linear()
    return SOFTENING * weights, SOFTENING * biases


def discover(population: Population, inputs: np.ndarray, opinion: np.ndarray) -> np.ndarray:
    """Memberships (windows, classes) of an unlabelled recording, given a model's log probabilities."""
    centred = inputs - inputs.mean(axis=0) + population.centre
    start = opinion - START * SOFTENING * population.distances(centred) / 2
    memberships = _even(_smoothed(start))
    for _ in range(ROUNDS):
        shifted = inputs + population.shift(inputs, memberships)
        weights, biases = classifier(population, shifted, memberships)
        memberships = _even(_smoothed(shifted[:, population.columns] @ weights + biases))
    return memberships


def _covariance(residuals: np.ndarray) -> np.ndarray:
    scatter = (residuals.T @ residuals).astype(np.float64) / len(residuals)
    return (1 - SHRINKAGE) * scatter + SHRINKAGE * np.diag(np.diag(scatter))


def _smoothed(scores: np.ndarray) -> np.ndarray:
    padded = np.pad(scores, ((NEIGHBOURS, NEIGHBOURS), (0, 0)), mode="edge")
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * NEIGHBOURS + 1, axis=0).mean(axis=-1)


def _even(scores: np.ndarray) -> np.ndarray:
    """Probabilities under which the classes take equal shares of the windows (Sinkhorn's method)."""
    bonus = np.zeros(scores.shape[1])
    for _ in range(30):
        bonus -= np.log(softmax(scores + bonus).mean(axis=0) * len(bonus) + 1e-9)
    return softmax(scores + bonus)
