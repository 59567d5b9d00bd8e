"""Adapting any fitted model to a new person, from a short recording and without the training data.

The person's inputs are moved to where the training data lay, which helps the model itself. A small personal
classifier, with the training subjects' statistics as its prior, is then blended in.
"""

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.models import personal
from myopipe.models.arrays import Arrays, batches, softmax, spread_sample
from myopipe.models.base import Examples, Model
from myopipe.models.rotation import turns
from myopipe.recording import emg_columns

REFERENCE_WINDOWS = {"features": 6000, "windows": 2000, "images": 500}
# Bounds the size of the stored covariances.
MOST_COLUMNS = 640
IMAGE_CELLS = 8
# The model's say beside the personal classifier's, on the scale of log probabilities.
MODEL_WEIGHT = 0.5
LEAST_PROBABILITY = 1e-4


def reference_of(model: Model, train: Examples) -> Arrays:
    """Small statistics of the training data, to be saved with the model."""
    chosen = spread_sample(train.labels, REFERENCE_WINDOWS[model.input])
    size = max(1, 2**20 // int(np.prod(model.task.input_shape)))
    summaries = np.concatenate([_summary(model, train.inputs[chosen[b]]) for b in batches(len(chosen), size)])
    labels = train.labels[chosen].astype(np.int64)
    columns = personal.telling_columns(summaries, labels, MOST_COLUMNS)
    population = personal.Population.of(summaries, labels, train.subjects[chosen], columns)
    return population._asdict()


def adapt(model: Model, reference: Arrays, inputs: np.ndarray, labels: np.ndarray | None) -> Arrays:
    """The personal state. `inputs` are in time order and, without `labels`, hold all the movements."""
    population = personal.Population(**reference)
    summaries = _summary(model, inputs)
    if len(inputs) < len(population.classes) or not np.isfinite(summaries).all():
        raise MyopipeError("the calibration recording is too short or not finite. Record each movement again.")
    # Scaled columns each have a scale of their own, so only unscaled ones can change places.
    orders = turns(model.task) if model.features else np.arange(summaries.shape[1])[None]
    given = None if labels is None else population.memberships(labels)
    order = min(orders, key=lambda order: population.misfit(summaries[:, order], given))
    summaries = summaries[:, order]

    state = {"order": order}
    if given is None:
        state["shift"] = population.centre - summaries.mean(axis=0)
        opinion = _opinion(model, state, inputs)[:, population.classes]
        given = personal.discover(population, summaries, opinion)
    state["shift"] = population.shift(summaries, given)
    weights, biases = personal.classifier(population, summaries + state["shift"], given)
    return state | {"classes": population.classes, "columns": population.columns, "weights": weights, "biases": biases}


def adapted_proba(model: Model, state: Arrays, inputs: np.ndarray) -> np.ndarray:
    """A (windows, classes) array. A window's row does not depend on the other windows."""
    summaries = (_summary(model, inputs)[:, state["order"]] + state["shift"])[:, state["columns"]]
    scores = summaries @ state["weights"] + state["biases"]
    scores += MODEL_WEIGHT * _opinion(model, state, inputs)[:, state["classes"]]
    probabilities = np.zeros((len(inputs), len(model.task.classes)))
    probabilities[:, state["classes"]] = softmax(scores)
    return probabilities


def _opinion(model: Model, state: Arrays, inputs: np.ndarray) -> np.ndarray:
    """The model's log probabilities for inputs that are moved to where its training data lay."""
    if model.input == "features":
        inputs = (inputs[:, state["order"]] + state["shift"]).astype(np.float32)
    elif model.input == "windows":
        emg, gains = emg_columns(model.task.channels), np.ones(inputs.shape[2], np.float32)
        gains[emg] = np.exp(state["shift"][emg])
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
