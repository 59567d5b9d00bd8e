"""Layers that filter a window and measure what passes, on a logarithmic scale."""

from typing import Any

import numpy as np

from myopipe.models.keras_parts import keras, tf

POWER_FLOOR = 1e-7  # of a standardised channel's power, so that a dead channel has a logarithm


def band_passes(edges: np.ndarray, taps: int) -> np.ndarray:
    """(taps, bands) windowed-sinc filters of unit norm, between (bands + 1,) `edges` in cycles a sample."""
    times = np.arange(taps)[:, None] - (taps - 1) / 2
    filters = np.diff(2 * edges * np.sinc(2 * edges * times), axis=1) * np.hanning(taps + 2)[1:-1, None]
    return filters / np.linalg.norm(filters, axis=0)


class TemporalFilters(keras.layers.Layer):
    """From (windows, samples, channels) to (windows, filters, channels, steps). All channels share the filters.

    Args:
        start: (taps, filters), the filters before training.
        stride: Samples between steps. Aliasing does no harm where only the output's size is measured.
    """

    def __init__(self, start: np.ndarray, stride: int) -> None:
        super().__init__(dtype="float32")
        # Kept at a size of about 1, so that a step of the optimiser changes long filters no more than short ones.
        self.stride, self.gain = stride, len(start) ** -0.5
        initializer = keras.initializers.Constant(start[:, None] / self.gain)
        self.kernel = self.add_weight(shape=(len(start), 1, start.shape[1]), initializer=initializer)

    def call(self, windows: tf.Tensor) -> tf.Tensor:
        _, samples, channels = windows.shape
        apart = tf.reshape(tf.transpose(windows, (0, 2, 1)), (-1, samples, 1))
        filtered = tf.nn.conv1d(apart, self.gain * self.kernel, self.stride, "VALID")
        return tf.transpose(tf.reshape(filtered, (-1, channels, *filtered.shape[1:])), (0, 3, 1, 2))


class SpatialLogPower(keras.layers.Layer):
    """From (windows, bands, channels, steps) to (windows, bands, channels + `mixtures`).

    In each band, the log power of each channel and of `mixtures` learned sums of the channels.
    """

    def __init__(self, mixtures: int) -> None:
        super().__init__(dtype="float32")
        self.mixtures = mixtures

    def build(self, input_shape: tuple[int, ...]) -> None:
        _, bands, channels, _ = input_shape
        initializer = keras.initializers.RandomNormal(stddev=channels**-0.5)
        self.kernel = self.add_weight(shape=(bands, channels, self.mixtures), initializer=initializer)

    def call(self, filtered: tf.Tensor) -> tf.Tensor:
        _, bands, channels, steps = filtered.shape
        # A sum's power follows from the covariance, which is far less work than summing at every step.
        covariance = tf.matmul(filtered, filtered, transpose_b=True) / steps
        filters = tf.concat([tf.eye(channels, batch_shape=[bands]), self.kernel], axis=-1)
        power = tf.reduce_sum(tf.einsum("wbcd,bdf->wbcf", covariance, filters) * filters, axis=2)
        return tf.math.log(tf.nn.relu(power) + POWER_FLOOR)


def log_shape(filtered: Any) -> Any:
    """From (..., steps) to (..., 3): the log mean size, and the log power above and below zero beside its square.

    These tell a few large action potentials from many small ones, and which way they point.
    """
    ops = keras.ops
    size = ops.log(ops.mean(ops.abs(filtered), axis=-1) + POWER_FLOOR**0.5)
    halves = (ops.mean(ops.square(ops.relu(half)), axis=-1) for half in (filtered, -filtered))
    return ops.stack([size, *(ops.log(power + POWER_FLOOR) - 2 * size for power in halves)], axis=-1)
