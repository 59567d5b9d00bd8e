"""Calibration: adapting any fitted model to a new person or wearing, from a short recording alone.

A small personal classifier is fitted, with the training data's statistics as its prior. It is blended with the model
itself, which is shown inputs that are moved to where its training data lay, and with a kernel where there are labels.
"""

import numpy as np

from myopipe.adaptation.labelling import in_lasting_classes, label_stretches
from myopipe.adaptation.personal import fit_personal
from myopipe.adaptation.personal_kernel import fit_kernel, with_kernel
from myopipe.adaptation.population import Population, describe
from myopipe.adaptation.stretches import find_stretches
from myopipe.errors import MyopipeError
from myopipe.models.base import Examples, Model
from myopipe.models.classical.best import Best
from myopipe.models.numerics.operations import batches, group_means, softmax
from myopipe.models.numerics.training_set import spread_sample
from myopipe.recording import emg_columns
from myopipe.support.array_files import Arrays

REFERENCE_WINDOWS = {"features": 8000, "windows": 2000, "images": 500}
MOST_CALIBRATION_WINDOWS = 4000
IMAGE_CELLS = 8
# The model's say beside the personal classifier's, on the scale of log probabilities: where its inputs are moved
# by one shift, and where each class's own change is taken out of them too.
MODEL_WEIGHT, CORRECTED_MODEL_WEIGHT = 0.4, 0.8
# Added to the model's probabilities, to bound what its mistakes cost: in predicting, and in labelling a recording.
LEAST_PROBABILITY, LEAST_LABELLING_PROBABILITY = 1e-4, 1e-2


def reference_of(model: Model, train: Examples) -> Arrays:
    """Small statistics of the training data, to be saved with the model."""
    chosen = spread_sample(train.labels, REFERENCE_WINDOWS[model.input])
    size = max(1, 2**20 // int(np.prod(model.task.input_shape)))
    summaries = np.concatenate([_summary(model, train.inputs[chosen[b]]) for b in batches(len(chosen), size)])
    wearings = train.subjects[chosen].astype(np.int64) * (train.sessions.max() + 1) + train.sessions[chosen]
    return describe(summaries, train.labels[chosen], wearings, _orders(model, summaries))._asdict()


def adapt(model: Model, reference: Arrays, inputs: np.ndarray, labels: np.ndarray | None) -> Arrays:
    """The personal state, for `adapted_proba`.

    Args:
        model: A fitted model. It is not changed.
        reference: From `reference_of`.
        inputs: (windows, ...) as the model takes them, in time order.
        labels: (windows,) class codes, or None if they are not known. Any class may be missing.
    """
    population = Population.from_arrays(reference)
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
    if labels is None:
        guessed = _likely_labels(model, population, inputs, summaries)
        kept = in_lasting_classes(guessed)
        return _state(model, population, summaries[kept], guessed[kept])  # a kernel would learn the wrong guesses too
    known = np.searchsorted(population.classes, labels[usable])
    state = _state(model, population, summaries, known)
    return state | fit_kernel(population, _aligned(state, summaries), known)


def adapted_proba(model: Model, state: Arrays, inputs: np.ndarray) -> np.ndarray:
    """A (windows, classes) array. A window's row does not depend on the other windows."""
    probabilities = np.zeros((len(inputs), len(model.task.classes)))
    summaries = _aligned(state, _summary(model, inputs))
    scores = summaries @ state["weights"] + state["biases"]
    moved, weight = _moved(model, state, inputs), MODEL_WEIGHT
    if "own_changes" in state:
        moved, weight = (moved - softmax(scores) @ state["own_changes"]).astype(np.float32), CORRECTED_MODEL_WEIGHT
    scores += weight * np.log(model.predict_proba(moved)[:, state["classes"]] + LEAST_PROBABILITY)
    if "kernel_classes" in state:
        scores = with_kernel(state, summaries, scores)
    probabilities[:, state["classes"]] = softmax(scores)
    return probabilities


def _state(model: Model, population: Population, summaries: np.ndarray, labels: np.ndarray) -> Arrays:
    personal = fit_personal(population, _orders(model, summaries), summaries, labels)
    shift = -personal.changes.mean(axis=0)
    state = {
        "order": personal.order,
        "shift": shift,
        "classes": population.classes,
        "columns": population.columns,
        "weights": personal.weights,
        "biases": personal.biases - shift[population.columns] @ personal.weights,
    }
    return state | {"own_changes": personal.changes + shift} if model.input == "features" else state


def _aligned(state: Arrays, summaries: np.ndarray) -> np.ndarray:
    """Turned back and shifted, in the population's columns."""
    return (summaries[:, state["order"]] + state["shift"])[:, state["columns"]]


def _likely_labels(model: Model, population: Population, inputs: np.ndarray, summaries: np.ndarray) -> np.ndarray:
    """Each window's position in the population's classes."""
    stretches, weights = find_stretches(population, summaries)
    means, orders = group_means(summaries, stretches)[0], _orders(model, summaries)
    if not isinstance(model, Best):  # which alone is trained to bear other gains, and judges best with no help
        guessed = label_stretches(population, orders, means, weights, np.zeros((len(means), len(population.classes))))
        inputs = _moved(model, _state(model, population, summaries, guessed[stretches]), inputs)
    opinions = np.log(model.predict_proba(inputs)[:, population.classes] + LEAST_LABELLING_PROBABILITY)
    return label_stretches(population, orders, means, weights, group_means(opinions, stretches)[0])[stretches]


def _orders(model: Model, summaries: np.ndarray) -> np.ndarray:
    """Only `best` has unscaled columns that are known to change places when an armband turns."""
    return model.rotations if isinstance(model, Best) else np.arange(summaries.shape[1])[None]


def _moved(model: Model, state: Arrays, inputs: np.ndarray) -> np.ndarray:
    """The inputs, moved to where the model's training data lay. Images stay as they are."""
    if model.input == "features":
        return (inputs[:, state["order"]] + state["shift"]).astype(np.float32)
    if model.input == "windows":
        emg, gains = emg_columns(model.task.channels), np.ones(inputs.shape[2], np.float32)
        gains[emg] = np.exp(np.clip(state["shift"][emg], -10, 10))  # a dead channel asks for any gain
        return inputs * gains
    return inputs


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
