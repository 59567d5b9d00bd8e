"""Layers that compute what Keras's own do, in fewer passes over memory."""

from typing import Any

from myopipe.models.deep import keras, tf

layers = keras.layers


class BatchNorm(layers.BatchNormalization):
    """Batch normalisation of the last axis, in one kernel."""

    def __init__(self, **options: Any) -> None:
        # At Keras's momentum of 0.99 the moving statistics lag for several of our short epochs.
        super().__init__(momentum=0.9, **options)

    def call(self, inputs: tf.Tensor, training: bool = False) -> tf.Tensor:
        is_image = inputs.shape.rank == 4
        outputs, mean, variance = tf.compat.v1.nn.fused_batch_norm(
            inputs if is_image else tf.reshape(inputs, (-1, 1, 1, inputs.shape[-1])),
            self.gamma,
            self.beta,
            self.moving_mean,
            self.moving_variance,
            epsilon=self.epsilon,
            is_training=bool(training),
            exponential_avg_factor=1 - self.momentum if training else 1.0,
        )
        if training:
            self.moving_mean.assign(mean)
            self.moving_variance.assign(variance)
        return outputs if is_image else tf.reshape(outputs, (-1, *inputs.shape[1:]))

    def compute_mask(self, inputs: Any, previous_mask: Any) -> None:
        return None
