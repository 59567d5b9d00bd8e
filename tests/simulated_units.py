"""Simulated test results whose true balanced accuracy is known."""

import numpy as np
from scipy.special import expit, logit

from myopipe.evaluation.statistics import Units, interval


def simulate(random, units, classes, typical, one_class_each=False, uneven=False, spread=0.7):
    """Each unit is good or bad as a whole, and at each class, so its windows are far from independent."""
    windows = np.full((units, classes), 60)
    if uneven:
        windows = np.ceil(windows * random.lognormal(0, 0.7, (units, 1))).astype(int)
    if one_class_each:
        windows = windows * (np.arange(units)[:, None] % classes == np.arange(classes))
    luck = random.normal(0, spread, (units, 1)) + random.normal(0, spread, (units, classes))
    correct = random.binomial(windows, expit(logit(typical) + luck))
    return Units("unit", [str(unit) for unit in range(units)], windows, correct)


def true_score(typical, spread=0.7):
    points, weights = np.polynomial.hermite_e.hermegauss(40)
    return np.average(expit(logit(typical) + np.sqrt(2) * spread * points), weights=weights)


def coverage(trials, units, classes, typical, **design):
    random, truth = np.random.default_rng(0), true_score(typical)
    intervals = [interval(simulate(random, units, classes, typical, **design)) for _ in range(trials)]
    return np.mean([low <= truth <= high for low, high in intervals])
