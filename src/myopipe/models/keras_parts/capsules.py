"""Capsules with dynamic routing (Sabour, Frosst and Hinton, 2017)."""

from typing import Any

from myopipe.models.keras_parts import keras, tf


def squash(vectors: tf.Tensor) -> tf.Tensor:
    """Keep the direction of each vector along the last axis, and bring its length below 1."""
    squared = tf.reduce_sum(tf.square(vectors), axis=-1, keepdims=True)
    return vectors * tf.sqrt(squared + 1e-9) / (1 + squared)


def route(votes: tf.Tensor, rounds: int) -> tf.Tensor:
    """(batch, inputs, outputs, dimensions) votes to (batch, outputs, dimensions) capsules."""
    agreement = tf.zeros_like(votes[..., 0])
    for remaining in reversed(range(rounds)):
        coupling = tf.nn.softmax(agreement)  # each input shares itself out among the outputs
        capsules = squash(tf.reduce_sum(coupling[..., None] * votes, axis=1))
        if remaining:
            agreement += tf.reduce_sum(votes * capsules[:, None], axis=-1)
    return capsules


class Capsules(keras.layers.Layer):
    """(batch, inputs, features) to (batch, count, dimensions). All inputs vote through the same weights."""

    def __init__(self, count: int, dimensions: int, rounds: int, **options: Any) -> None:
        super().__init__(**options)
        self.count, self.dimensions, self.rounds = count, dimensions, rounds

    def build(self, input_shape: tuple[int, ...]) -> None:
        # Scaled by the inputs alone, so that capsules start equally long whatever the network's width.
        self.kernel = self.add_weight(
            shape=(input_shape[-1], self.count * self.dimensions),
            initializer=keras.initializers.VarianceScaling(0.5, mode="fan_in", distribution="uniform"),
        )

    def call(self, inputs: tf.Tensor) -> tf.Tensor:
        votes = tf.matmul(tf.reshape(inputs, (-1, inputs.shape[-1])), self.kernel)
        return route(tf.reshape(votes, (-1, inputs.shape[1], self.count, self.dimensions)), self.rounds)
