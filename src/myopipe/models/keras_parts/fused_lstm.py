"""Keras's LSTM in one CPU kernel. It is the one layer that gains enough to go below Keras: see docs/networks.md."""

from contextvars import ContextVar
from typing import Any

import numpy as np

from myopipe.models.keras_parts import keras, tf

# Set while a graph is traced for another runtime, which has none of TensorFlow's special kernels.
portable = ContextVar("portable", default=False)


class FusedLstm(keras.layers.LSTM):
    """From (windows, steps, inputs) to the last output, (windows, `units`), with the weights of Keras's LSTM.

    With `long_memory`, the units start out averaging over spans from a step or two to the whole sequence. Keras's
    start forgets within a few steps, and then training hardly sees the early part of a window.
    """

    def __init__(self, units: int, long_memory: bool = False) -> None:
        super().__init__(units, dtype="float32")
        self.long_memory = long_memory

    def build(self, sequences_shape: tuple[int, ...], initial_state_shape: Any = None) -> None:
        super().build(sequences_shape, initial_state_shape)
        if self.long_memory:
            forget = np.log(np.linspace(1, max(1, sequences_shape[1] - 1), self.units))
            self.cell.bias.assign(np.concatenate([-forget, forget, np.zeros(2 * self.units)]))

    def call(self, sequences: tf.Tensor, initial_state: Any = None, training: bool = False) -> tf.Tensor:
        has_kernel = hasattr(tf.raw_ops, "BlockLSTM") and not tf.config.get_visible_devices("GPU")
        if initial_state is not None or portable.get() or not has_kernel:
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
