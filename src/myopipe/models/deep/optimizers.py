"""The optimisers. Adam and Ranger update a variable with one fused kernel, where Keras takes a dozen."""

from typing import Any

from myopipe.models.deep import keras, tf


class Adam(keras.optimizers.Adam):
    def _backend_update_step(self, gradients: list[Any], variables: list[Any], learning_rate: Any) -> None:
        step = tf.cast(self.iterations + 1, tf.float32)
        self._fused(gradients, variables, step, learning_rate, self.epsilon)

    def _fused(self, gradients: list[Any], variables: list[Any], step: Any, rate: Any, epsilon: Any) -> None:
        powers = {"beta1_power": self.beta_1**step, "beta2_power": self.beta_2**step}
        for gradient, variable in zip(gradients, variables, strict=True):
            index = self._get_variable_index(variable)
            tf.raw_ops.ResourceApplyAdam(
                var=variable.handle,
                m=self._momentums[index].handle,
                v=self._velocities[index].handle,
                lr=rate,
                beta1=self.beta_1,
                beta2=self.beta_2,
                epsilon=epsilon,
                grad=tf.convert_to_tensor(gradient),
                **powers,
            )


OPTIMIZERS = {"adam": Adam, "nadam": keras.optimizers.Nadam}
