"""The optimisers by name: two of Keras's, and Ranger."""

from collections.abc import Sequence
from typing import Any

from myopipe.models.keras_parts import keras

BETA_1, BETA_2, EPSILON = 0.9, 0.999, 1e-7
LOOKAHEAD_PERIOD, LOOKAHEAD_STEP = 6, 0.5

ops = keras.ops


class Ranger(keras.optimizers.Optimizer):
    """RAdam (Liu et al., 2020) inside Lookahead (Zhang et al., 2019), starting at `learning_rate`."""

    def __init__(self, learning_rate: float) -> None:
        super().__init__(learning_rate=learning_rate)

    def build(self, variables: Sequence[Any]) -> None:
        super().build(variables)
        self._means, self._squares, self._slow = self.add_optimizer_variables(variables, ["mean", "square", "slow"])
        for slow, variable in zip(self._slow, variables, strict=True):
            slow.assign(variable)

    def apply(self, grads: Sequence[Any], trainable_variables: Sequence[Any]) -> None:
        def look_ahead() -> None:
            for slow, variable in zip(self._slow, trainable_variables, strict=True):
                self.assign_add(slow, LOOKAHEAD_STEP * (variable - slow))
                self.assign(variable, slow)

        self._adaptive, self._plain = _step_sizes(self.iterations + 1, self.learning_rate)  # once for all variables
        super().apply(grads, trainable_variables)
        ops.cond(ops.equal(self.iterations % LOOKAHEAD_PERIOD, 0), look_ahead, lambda: None)

    def update_step(self, gradient: Any, variable: Any, learning_rate: Any) -> None:
        index = self._get_variable_index(variable)  # as in Keras's own example of a subclass
        mean, square, gradient = self._means[index], self._squares[index], ops.convert_to_tensor(gradient)
        self.assign_add(mean, (1 - BETA_1) * (gradient - mean))
        self.assign_add(square, (1 - BETA_2) * (ops.square(gradient) - square))
        self.assign_sub(variable, mean * (self._adaptive / (ops.sqrt(square) + EPSILON) + self._plain))


def _step_sizes(step: Any, learning_rate: Any) -> tuple[Any, Any]:
    """Those of Adam's step and of plain momentum's. The first is 0 until the variance is known, the second after."""
    step = ops.cast(step, "float64")  # in float32, 1 - BETA_2**step has too few digits
    longest = 2 / (1 - BETA_2) - 1
    length = longest - 2 * step * BETA_2**step / (1 - BETA_2**step)
    known = ops.cast(length > 5, "float64")
    ratio = (length - 4) * (length - 2) * longest / ((longest - 4) * (longest - 2) * length)
    rate = ops.cast(learning_rate, "float64") / (1 - BETA_1**step)
    adaptive = rate * (known * ratio * (1 - BETA_2**step)) ** 0.5
    return ops.cast(adaptive, "float32"), ops.cast(rate * (1 - known), "float32")


OPTIMIZERS = {"adam": keras.optimizers.Adam, "nadam": keras.optimizers.Nadam, "ranger": Ranger}
