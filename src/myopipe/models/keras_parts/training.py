"""The training loop that all networks share."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from myopipe.errors import MyopipeError, warn
from myopipe.models.base import Examples
from myopipe.models.keras_parts import keras, tf
from myopipe.models.keras_parts.arrays import read_arrays, write_arrays
from myopipe.models.keras_parts.batches import prefetched, shuffled
from myopipe.models.keras_parts.classifier import Classifier, assign, values_of
from myopipe.models.keras_parts.losses import focal_loss
from myopipe.models.keras_parts.optimizers import OPTIMIZERS
from myopipe.models.keras_parts.processor import has_bfloat16, keep_freed_memory
from myopipe.models.keras_parts.schedules import History, epochs_since_best, next_learning_rate
from myopipe.models.network import Network
from myopipe.support.progress import Progress

CHECKPOINT_FILE = "checkpoint.npz"


def fit(
    model: Network, train: Examples, validation: Examples | None, checkpoints: Path | None
) -> tuple[Classifier, History]:
    if not len(train.labels):
        raise MyopipeError("there are no training windows. Check the split settings.")
    keep_freed_memory()
    keras.backend.clear_session()  # or the graphs and data of earlier folds would stay in memory
    keras.utils.set_random_seed(model.task.seed)
    tf.config.experimental.enable_op_determinism()
    bfloat16 = model.settings.bfloat16 and has_bfloat16()
    if model.settings.bfloat16 and not bfloat16:
        warn("bfloat16 is set, but this processor does not have it. Training in float32.")

    classifier = Classifier(model, "mixed_bfloat16" if bfloat16 else "float32")
    if model.input == "windows":
        classifier.standardise_on(train.inputs)
    training = Training(model, classifier, train, validation)
    training.run(checkpoints / CHECKPOINT_FILE if checkpoints else None)
    if bfloat16:  # predict as the saved model will, on any processor
        trained, classifier = classifier, Classifier(model)
        assign(classifier.weights, values_of(trained.weights), "the trained network")
    return classifier, training.history


def balancing_weights(labels: np.ndarray, classes: int) -> np.ndarray:
    """A weight a class, under which those that occur count equally and the mean window weighs 1."""
    counts = np.bincount(labels, minlength=classes)
    return (len(labels) / np.count_nonzero(counts) / np.maximum(counts, 1)).astype(np.float32)


def scores(labels: np.ndarray, predicted: np.ndarray, classes: int) -> dict[str, float]:
    """Accuracy, and F1 averaged over the classes that occur or are predicted."""
    hits = np.bincount(labels[labels == predicted], minlength=classes)
    named = np.bincount(labels, minlength=classes) + np.bincount(predicted, minlength=classes)
    f1 = 2 * hits[named > 0] / named[named > 0]
    return {"accuracy": float(hits.sum() / len(labels)), "f1": float(f1.mean())}


class Training:
    def __init__(self, model: Network, classifier: Classifier, train: Examples, validation: Examples | None) -> None:
        self.settings, self.task, self.classifier, self.train = model.settings, model.task, classifier, train
        self.validation = validation if validation is not None and len(validation.labels) else None
        self.history: History = []
        self._best: list[np.ndarray] = []
        self._gamma = self.settings.gamma if self.settings.loss == "focal" else 0.0
        self._class_weights = self._weights_for(train.labels)
        self._rows_a_call = self.settings.batch_size * self.settings.steps_per_execution
        self._optimizer = OPTIMIZERS[self.settings.optimizer](self.settings.learning_rate)
        self._optimizer.build(classifier.network.trainable_variables)
        # A network's variables include the random state of its dropout layers.
        self._state = [*classifier.network.variables, *self._optimizer.variables]

    def run(self, checkpoint: Path | None) -> None:
        if checkpoint and checkpoint.exists():
            self._resume(checkpoint)
        if not self._finished():
            signature = (self.classifier.signature, tf.TensorSpec((None,), tf.int32))
            learn = tf.function(self._learn, autograph=False).get_concrete_function(*signature)
            epochs = range(len(self.history), self.settings.epochs)
            source = shuffled(self.train, epochs, self._rows_a_call, self.settings.augmentation, self.task)
            batches = prefetched(source, signature)
            count = len(self.train.labels)
            progress = Progress("Training", self.settings.epochs * count, len(self.history) * count)
            while not self._finished():
                self._epoch(learn, batches, progress)
                if checkpoint:
                    history = np.array(json.dumps(self.history))
                    write_arrays(checkpoint, state=values_of(self._state), best=self._best, history=[history])
            if left := self.settings.epochs - len(self.history):
                progress.advance(left * count, f"(stopped early after epoch {len(self.history)})")
        if self._best:
            assign(self.classifier.weights, self._best, checkpoint)

    def _resume(self, checkpoint: Path) -> None:
        try:
            stored = read_arrays(checkpoint)
            assign(self._state, stored.get("state", []), checkpoint)
        except MyopipeError:
            warn(f"{checkpoint} is damaged or from another network. Training from the first epoch.")
            return
        self._best, self.history = stored.get("best", []), json.loads(stored["history"][0].item())

    @property
    def _waited(self) -> int:
        return epochs_since_best(self.settings, self.history)

    @property
    def _stops_early(self) -> bool:
        return self.validation is not None and self.settings.patience is not None

    def _finished(self) -> bool:
        stalled = self._stops_early and self._waited >= self.settings.patience
        return stalled or len(self.history) >= self.settings.epochs

    def _weights_for(self, labels: np.ndarray) -> np.ndarray:
        classes = self.classifier.classes
        return balancing_weights(labels, classes) if self.settings.class_weights else np.ones(classes, np.float32)

    def _step(self, inputs: tf.Tensor, labels: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """Learn from one batch. Gives its summed loss and its predicted classes."""
        network = self.classifier.network
        with tf.GradientTape() as tape:
            probabilities = self.classifier(inputs, training=True)
            weights = tf.gather(self._class_weights, labels)
            total = tf.reduce_sum(weights * focal_loss(probabilities, labels, self._gamma))
            # A window in a short last batch counts no more than any other.
            loss = total / min(self.settings.batch_size, len(self.train.labels)) + sum(network.losses)
        variables = network.trainable_variables
        self._optimizer.apply(tape.gradient(loss, variables, unconnected_gradients="zero"), variables)
        return total, tf.argmax(probabilities, axis=-1, output_type=tf.int32)

    def _learn(self, inputs: tf.Tensor, labels: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """`_step` for several batches in a row, without returning to Python."""
        if self.settings.steps_per_execution == 1:
            return self._step(inputs, labels)

        def advance(start: tf.Tensor, total: tf.Tensor, predicted: tf.Tensor) -> tuple[tf.Tensor, ...]:
            stop = start + self.settings.batch_size
            loss, classes = self._step(inputs[start:stop], labels[start:stop])
            return stop, total + loss, tf.concat([predicted, classes], axis=0)

        return tf.while_loop(
            lambda start, *_: start < tf.size(labels),
            advance,
            (0, 0.0, tf.zeros(0, tf.int32)),
            shape_invariants=(tf.TensorShape(()), tf.TensorShape(()), tf.TensorShape([None])),
            parallel_iterations=1,
        )[1:]

    def _epoch(self, learn: Any, batches: Iterator[Any], progress: Progress) -> None:
        rate = next_learning_rate(self.settings, self.history)
        self._optimizer.learning_rate.assign(rate)
        detail = f"(epoch {len(self.history) + 1} of {self.settings.epochs}"
        if self.history and self.validation:
            detail += f", validation accuracy {self.history[-1]['val_accuracy']:.3f}"
        total, labels, predicted = 0.0, [], []
        for _ in range(0, len(self.train.labels), self._rows_a_call):
            inputs, truth = next(batches)
            loss, classes = learn(inputs, truth)
            total += float(loss)
            if not np.isfinite(total):
                raise MyopipeError(
                    f"the loss is not a number in epoch {len(self.history) + 1}. "
                    "Lower learning_rate, and check the inputs for NaN."
                )
            labels.append(truth.numpy())
            predicted.append(classes.numpy())
            progress.advance(len(truth), f"{detail})")
        row = {"loss": total / len(self.train.labels)}
        row |= scores(np.concatenate(labels), np.concatenate(predicted), self.classifier.classes)
        if self.validation:
            row |= {f"val_{name}": value for name, value in self._validate(self.validation).items()}
        self.history.append(row | {"learning_rate": rate})
        if self._stops_early and self._waited == 0:
            self._best = values_of(self.classifier.weights)

    def _validate(self, examples: Examples) -> dict[str, float]:
        labels, probabilities = examples.labels.astype(np.int32), self.classifier.predict(examples.inputs)
        losses = focal_loss(tf.constant(probabilities), labels, self._gamma).numpy()
        loss = float(np.mean(losses * self._weights_for(labels)[labels], dtype=np.float64))
        return {"loss": loss} | scores(labels, probabilities.argmax(axis=1), self.classifier.classes)
