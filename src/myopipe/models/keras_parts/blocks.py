"""Runs of layers that several networks have in common."""

from typing import Any

from myopipe.models.keras_parts import keras, layers

LEAKY_SLOPE = 0.1


def chain(input_shape: tuple[int, ...], *steps: Any) -> keras.Model:
    """A model that passes (windows, *input_shape) through each of `steps`: layers, or functions of a tensor."""
    x = inputs = keras.Input(input_shape)
    for step in steps:
        x = step(x)
    return keras.Model(inputs, x)


def batch_norm() -> keras.Layer:
    """Batch normalisation of the last axis. At Keras's momentum of 0.99 it would lag for several short epochs."""
    return layers.BatchNormalization(momentum=0.9)


def leaky_dense(units: int, dropout: float) -> list[keras.Layer]:
    """(..., inputs) to (..., `units`), with LeakyReLU and that share of `dropout`."""
    return [layers.Dense(units), layers.LeakyReLU(LEAKY_SLOPE), layers.Dropout(dropout)]


def leaky_convolutions(dropout: float) -> list[keras.Layer]:
    """(samples, channels) to (a quarter of the samples, 64), with that share of `dropout` after each of two."""
    return [
        layer
        for filters, kernel in ((32, 5), (64, 7))
        for layer in (
            layers.Conv1D(filters, kernel, padding="same"),
            # Pooling first gives the same values, since LeakyReLU keeps their order, for half the work.
            layers.MaxPooling1D(2, padding="same"),
            layers.LeakyReLU(LEAKY_SLOPE),
            layers.Dropout(dropout),
        )
    ]


def convolve_along(axis: str) -> list[keras.Layer]:
    """Lay (samples, channels) out so that the layers after these slide along `axis`: "time" or "channels"."""
    return [layers.Permute((2, 1))] if axis == "channels" else []
