"""The statistics of the training data from which online adaptation starts."""

from collections.abc import Sequence

import numpy as np

from myopipe.adaptation.online.turns import find_turns
from myopipe.models.base import Examples, Task
from myopipe.models.numerics.operations import group_means
from myopipe.models.numerics.training_set import spread_sample
from myopipe.recording import emg_columns
from myopipe.support.array_files import Arrays

MOST_WINDOWS = 4000
SHRINKAGE = 0.2


def fit_reference(task: Task, train: Examples, columns: Sequence[str], *, rings: int, step_s: float) -> Arrays:
    """Small arrays to be saved with a feature model.

    `train.inputs` are (windows, columns) features before any scaler or PCA, and `columns` are their names. The EMG
    channels form `rings` equal rings, or none. `step_s` is the time from one window to the next.
    """
    turns = find_turns(columns, emg_columns(task.channels), rings)
    chosen = spread_sample(train.labels, MOST_WINDOWS)
    inputs = np.asarray(train.inputs[chosen], np.float64)
    means, codes = group_means(inputs, train.labels[chosen])
    scale = inputs.std(axis=0) + 1e-12
    residuals = (inputs - means[codes]) / scale
    covariance = (1 - SHRINKAGE) * residuals.T @ residuals / len(inputs) + SHRINKAGE * np.eye(len(scale))
    whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T / scale[:, None]
    classes = np.unique(train.labels)
    return {**turns._asdict(), "classes": classes, "means": means, "whitening": whitening, "step_s": np.array(step_s)}
