"""A kernel classifier on the calibration windows themselves.

It follows what one mean for each class cannot, such as the way in which a movement builds up.
"""

import numpy as np

from myopipe.adaptation.population import Population
from myopipe.models.best_parts.kernel_ridge import KernelRidge, fit_kernel_ridge
from myopipe.models.best_parts.projections import FISHER_POWER
from myopipe.models.numerics.operations import group_means
from myopipe.support.array_files import Arrays

LANDMARKS, PENALTY = 600, 5e-5
# Of the points that the kernel exp(-distance²) sees, summed over their dimensions.
TOTAL_VARIANCE = 1.2
# Turns the ridge's scores into log odds.
SCORE_SCALE = 12.0


def fit_kernel(population: Population, inputs: np.ndarray, labels: np.ndarray) -> Arrays:
    """The part of the personal state that `with_kernel` needs.

    Args:
        population: The training data.
        inputs: (windows, columns) in the population's columns.
        labels: (windows,) positions in the population's classes.
    """
    means, codes = group_means(inputs, labels)
    between = means.var(axis=0)
    total = between + np.diag(population.windows) + np.diag(population.repetitions)
    scales = (between / total) ** FISHER_POWER / np.sqrt(total)
    scales *= np.sqrt(TOTAL_VARIANCE / ((inputs * scales).var(axis=0).sum() or 1))
    origin = inputs.mean(axis=0)
    ridge = fit_kernel_ridge(inputs - origin, codes, len(means), np.diag(scales), LANDMARKS, PENALTY)
    arrays = {"classes": np.unique(labels), "origin": origin, **ridge._asdict()}
    return {f"kernel_{name}": array for name, array in arrays.items()}


def with_kernel(state: Arrays, inputs: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Add the kernel's opinion of (windows, columns) `inputs` to their (windows, classes) log odds.

    It knows only the recorded classes, so it moves probability among those, and the others keep theirs.
    """
    from scipy.special import log_softmax, logsumexp

    ridge, recorded = KernelRidge(*(state[f"kernel_{name}"] for name in KernelRidge._fields)), state["kernel_classes"]
    shares = log_softmax(scores[:, recorded] + SCORE_SCALE * ridge.scores(inputs - state["kernel_origin"]), axis=1)
    scores = scores.copy()
    scores[:, recorded] = shares + logsumexp(scores[:, recorded], axis=1, keepdims=True)
    return scores
