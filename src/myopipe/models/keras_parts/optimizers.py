"""The optimisers. Adam and Ranger update a variable with one fused kernel, where Keras takes a dozen."""

from collections.abc import Sequence
from typing import Any

from myopipe.models.keras_parts import keras, tf

BETA_1, BETA_2, EPSILON = 0.9, 0.999, 1e-7
LOOKAHEAD_PERIOD, LOOKAHEAD_STEP = 6, 0.5


class Adam:
    """As much of a Keras optimiser as the training loop uses."""

    def __init__(self, learning_rate: float) -> None:
        self.learning_rate = tf.Variable(learning_rate, dtype=tf.float32)
        self._steps = tf.Variable(0.0, dtype=tf.float64)

    def build(self, weights: Sequence[Any]) -> None:
        self._means = [tf.Variable(tf.zeros(weight.shape)) for weight in weights]
        self._squares = [tf.Variable(tf.zeros(weight.shape)) for weight in weights]
        self.variables = [self.learning_rate, self._steps, *self._means, *self._squares]

    def apply(self, gradients: Sequence[tf.Tensor], weights: Sequence[Any]) -> None:
        self._update(gradients, weights, self._steps.assign_add(1))
        for weight in weights:
            if weight.constraint:
                weight.assign(weight.constraint(weight))

    def _update(self, gradients: Sequence[tf.Tensor], weights: Sequence[Any], step: tf.Tensor) -> None:
        self._adam(gradients, weights, step, self.learning_rate.read_value())

    def _adam(self, gradients: Sequence[tf.Tensor], weights: Sequence[Any], step: tf.Tensor, rate: tf.Tensor) -> None:
        scalars = [
            tf.cast(scalar, tf.float32) for scalar in (BETA_1**step, BETA_2**step, rate, BETA_1, BETA_2, EPSILON)
        ]
        named = dict(zip(("beta1_power", "beta2_power", "lr", "beta1", "beta2", "epsilon"), scalars, strict=True))
        for gradient, weight, mean, square in zip(gradients, weights, self._means, self._squares, strict=True):
            tf.raw_ops.ResourceApplyAdam(
                var=weight.handle,
                m=mean.handle,
                v=square.handle,
                grad=tf.convert_to_tensor(gradient),
                **named,
            )


class Ranger(Adam):
    """RAdam (Liu et al., 2020) inside Lookahead (Zhang et al., 2019)."""

    def build(self, weights: Sequence[Any]) -> None:
        super().build(weights)
        self._slow = [tf.Variable(tf.convert_to_tensor(weight)) for weight in weights]
        self.variables += self._slow

    def _update(self, gradients: Sequence[tf.Tensor], weights: Sequence[Any], step: tf.Tensor) -> None:
        longest = 2 / (1 - BETA_2) - 1
        length = longest - 2 * step * BETA_2**step / (1 - BETA_2**step)
        variance_is_known = length > 5
        ratio = (length - 4) * (length - 2) * longest / ((longest - 4) * (longest - 2) * length)
        rectifier = tf.cast(tf.sqrt(tf.where(variance_is_known, ratio, 0)), tf.float32)
        # Until the variance is known the rate is 0, so this only gathers the moments.
        self._adam(gradients, weights, step, self.learning_rate * rectifier)

        def follow_momentum() -> None:
            rate = self.learning_rate / tf.cast(1 - BETA_1**step, tf.float32)
            for weight, mean in zip(weights, self._means, strict=True):
                weight.assign_sub(rate * mean)

        def look_ahead() -> None:
            for weight, slow in zip(weights, self._slow, strict=True):
                weight.assign(slow.assign_add(LOOKAHEAD_STEP * (weight.value - slow)))

        tf.cond(variance_is_known, lambda: None, follow_momentum)
        tf.cond(step % LOOKAHEAD_PERIOD == 0, look_ahead, lambda: None)


OPTIMIZERS = {"adam": Adam, "nadam": keras.optimizers.Nadam, "ranger": Ranger}
