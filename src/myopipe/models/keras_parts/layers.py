"""Layers that compute what Keras's own do, in fewer passes over memory."""

from contextvars import ContextVar
from typing import Any

from myopipe.models.keras_parts import keras, tf

layers = keras.layers

# Set while a graph is traced for another runtime, which has none of TensorFlow's special kernels.
portable = ContextVar("portable", default=False)


class BatchNorm(keras.layers.BatchNormalization):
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


class FusedLstm(keras.layers.LSTM):
    """The last output of an LSTM. On a CPU one kernel runs the whole sequence, in place of a loop of ops."""

    def __init__(self, units: int) -> None:
        super().__init__(units, dtype="float32")

    def call(self, sequences: tf.Tensor, initial_state: Any = None, training: bool = False) -> tf.Tensor:
        if initial_state is not None or portable.get() or tf.config.get_visible_devices("GPU"):
            return super().call(sequences, initial_state, training=training)
        state, no_peephole = tf.zeros((tf.shape(sequences)[0], self.units)), tf.zeros(self.units)
        outputs = tf.raw_ops.BlockLSTM(
            seq_len_max=sequences.shape[1],
            x=tf.transpose(sequences, (1, 0, 2)),
            cs_prev=state,
            h_prev=state,
            w=_cell_before_forget(tf.concat([self.cell.kernel, self.cell.recurrent_kernel], axis=0)),
            b=_cell_before_forget(self.cell.bias),
            wci=no_peephole,
            wcf=no_peephole,
            wco=no_peephole,
            forget_bias=0.0,
            cell_clip=-1.0,
        )
        return outputs.h[-1]


def _cell_before_forget(weights: tf.Tensor) -> tf.Tensor:
    """From Keras's order of the gates to the kernel's."""
    input_gate, forget_gate, cell, output_gate = tf.split(weights, 4, axis=-1)
    return tf.concat([input_gate, cell, forget_gate, output_gate], axis=-1)


class Mish(keras.layers.Layer):
    """x tanh(softplus(x)) (Misra, 2019)."""

    def call(self, inputs: tf.Tensor, training: bool = False) -> tf.Tensor:
        x = tf.stop_gradient(inputs) if training else inputs
        # With e = exp(x), tanh(softplus(x)) is n / (n + 2) for n = e (e + 2): one slow function, not three.
        e = tf.exp(tf.minimum(x, 20))
        n = e * (e + 2)
        inverse = tf.math.reciprocal(n + 2)
        gate = n * inverse
        if not training:
            return x * gate
        # Adds 0, and with it the slope in closed form. tf.custom_gradient would keep every fold's graph alive.
        return x * gate + (inputs - x) * (gate + 4 * x * (n - e) * tf.square(inverse))
