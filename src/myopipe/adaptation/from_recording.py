"""Adapting any fitted model to a new person, from a short recording and without the training data.

The person's inputs are moved to where the training data lay, which helps the model itself. A small personal
classifier, with the training subjects' statistics as its prior, is then blended in.
"""

import numpy as np

from myopipe.adaptation import personal
from myopipe.errors import MyopipeError
from myopipe.models.base import Examples, Model
from myopipe.models.classical.best import Best
from myopipe.models.numerics.operations import batches, softmax
from myopipe.models.numerics.training_set import spread_sample
from myopipe.recording import emg_columns
from myopipe.support.array_files import Arrays

REFERENCE_WINDOWS = {"features": 4000, "windows": 2000, "images": 500}
# Bounds the size of the stored covariances.
MOST_COLUMNS = 640
MOST_CALIBRATION_WINDOWS = 4000
IMAGE_CELLS = 8
# The model's say beside the personal classifier's, on the scale of log probabilities.
MODEL_WEIGHT = 0.4
LEAST_PROBABILITY = 1e-4


def reference_of(model: Model, train: Examples) -> Arrays:
    """Small statistics of the training data, to be saved with the model."""
    chosen = spread_sample(train.labels, REFERENCE_WINDOWS[model.input])
    size = max(1, 2**20 // int(np.prod(model.task.input_shape)))
    summaries = np.concatenate([_summary(model, train.inputs[chosen[b]]) for b in batches(len(chosen), size)])
    return personal.describe(summaries, train.labels[chosen], train.subjects[chosen], MOST_COLUMNS)._asdict()


def adapt(model: Model, reference: Arrays, inputs: np.ndarray, labels: np.ndarray | None) -> Arrays:
    """The personal state. `inputs` are in time order and, without `labels`, hold all the movements."""
    population = personal.Population(**reference)
    usable = np.arange(len(inputs)) if labels is None else np.flatnonzero(np.isin(labels, population.classes))
    if len(usable) < len(population.classes):
        raise MyopipeError(
            f"the calibration recording has {len(usable)} windows of the model's {len(population.classes)} "
            "classes, which is too few. Record each movement at least once."
        )
    usable = usable[:: -(-len(usable) // MOST_CALIBRATION_WINDOWS)]
    inputs = inputs[usable]
    summaries = _summary(model, inputs)
    if not np.isfinite(summaries).all():
        raise MyopipeError("the calibration recording has NaN or infinite values. Record it again.")
    known = None if labels is None else (labels[usable, None] == population.classes).astype(np.float64)
    rest = population.classes == model.task.rest

    def fit_of(order: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        turned = summaries[:, order]
        memberships = personal.guess(population, turned, rest) if known is None else known
        return (memberships * population.scores(turned, memberships)).sum(), order, memberships

    # Only `best` has unscaled columns that are known to change places when an armband turns.
    orders = model.rotations if isinstance(model, Best) else np.arange(summaries.shape[1])[None]
    _, order, memberships = max(map(fit_of, orders), key=lambda fit: fit[0])
    summaries = summaries[:, order]
    if known is None:
        moved = {"order": order, "shift": population.shift(summaries, memberships)}
        scores = _opinion(model, moved, inputs)[:, population.classes] + population.scores(summaries, memberships)
        memberships = personal.refine(population, summaries, personal.assign(scores, rest), rest)
    weights, biases = personal.classifier(population, summaries, memberships)
    return {
        "order": order,
        "shift": population.shift(summaries, memberships),
        "classes": population.classes,
        "columns": population.columns,
        "weights": weights,
        "biases": biases,
    }


def adapted_proba(model: Model, state: Arrays, inputs: np.ndarray) -> np.ndarray:
    """A (windows, classes) array. A window's row does not depend on the other windows."""
    probabilities = np.zeros((len(inputs), len(model.task.classes)))
    summaries = (_summary(model, inputs)[:, state["order"]] + state["shift"])[:, state["columns"]]
    scores = summaries @ state["weights"] + state["biases"]
    scores += MODEL_WEIGHT * _opinion(model, state, inputs)[:, state["classes"]]
    probabilities[:, state["classes"]] = softmax(scores)
    return probabilities


def _opinion(model: Model, state: Arrays, inputs: np.ndarray) -> np.ndarray:
    """The model's log probabilities for inputs that are moved to where its training data lay."""
    if model.input == "features":
        inputs = (inputs[:, state["order"]] + state["shift"]).astype(np.float32)
    elif model.input == "windows":
        emg, gains = emg_columns(model.task.channels), np.ones(inputs.shape[2], np.float32)
        gains[emg] = np.exp(np.clip(state["shift"][emg], -10, 10))  # a dead channel asks for any gain
        inputs = inputs * gains
    return np.log(model.predict_proba(inputs) + LEAST_PROBABILITY)


def _summary(model: Model, inputs: np.ndarray) -> np.ndarray:
    """(windows, values) for the personal classifier. For windows, each channel's log amplitude comes first."""
    if model.input == "features":
        return np.asarray(inputs, np.float64)
    if model.input == "windows":
        amplitudes = [signal.std(axis=1, dtype=np.float64) for signal in (inputs, np.diff(inputs, axis=1))]
        aux = [index for index, channel in enumerate(model.task.channels) if channel.kind != "emg"]
        return np.hstack([np.log(np.hstack(amplitudes) + 1e-12), inputs[:, :, aux].mean(axis=1)])
    for axis in (1, 2):
        cells = np.array_split(inputs, IMAGE_CELLS, axis=axis)
        inputs = np.stack([cell.mean(axis=axis, dtype=np.float32) for cell in cells], axis=axis)
    return inputs.reshape(len(inputs), np.prod(inputs.shape[1:])).astype(np.float64)
