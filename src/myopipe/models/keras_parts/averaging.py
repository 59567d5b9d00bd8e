"""A running average of a network's weights, which smooths out the noise of the last steps."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from myopipe.models.keras_parts import tf
from myopipe.models.keras_parts.weight_files import assign_values, values_of

POWER = 4  # step t counts about as t to this power, so the last fifth of the steps make two thirds of the average


class WeightAverage:
    """Polynomial-decay averaging (Shamir and Zhang, 2013), which need not know how long training will last.

    Args:
        weights: The variables to average. Batch norm's statistics belong among them.
    """

    def __init__(self, weights: Sequence[Any]) -> None:
        self._weights = [weight for weight in weights if tf.as_dtype(weight.dtype).is_floating]
        self.variables = [tf.Variable(value, trainable=False) for value in values_of(self._weights)]

    def update(self, steps: tf.Tensor) -> None:
        """Take in the weights as they are after `steps` steps, counted from 1."""
        share = (POWER + 1) / (tf.cast(steps, tf.float32) + POWER)
        for average, weight in zip(self.variables, self._weights, strict=True):
            average.assign_add(tf.cast(share, average.dtype) * (tf.convert_to_tensor(weight) - average))

    def apply(self) -> None:
        """Give the weights their averages."""
        assign_values(self._weights, values_of(self.variables), "the average")

    @contextmanager
    def applied(self) -> Iterator[None]:
        """The same, until the block ends."""
        own = values_of(self._weights)
        self.apply()
        yield
        assign_values(self._weights, own, "the network")
