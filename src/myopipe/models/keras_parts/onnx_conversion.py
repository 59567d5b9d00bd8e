"""A trained network as ONNX."""

from myopipe.errors import import_extra
from myopipe.models.keras_parts import silenced, tf
from myopipe.models.keras_parts.fused_lstm import portable
from myopipe.models.keras_parts.normalised_network import NormalisedNetwork
from myopipe.models.numerics.onnx_graph import OPSET


def to_onnx(network: NormalisedNetwork) -> bytes:
    """A graph from `input`, (windows, *shape), which it normalises, to `probabilities`, (windows, classes)."""
    tf2onnx = import_extra("tf2onnx", "onnx", "Exporting a network")
    function = tf.function(lambda inputs: {"probabilities": network(inputs)}, autograph=False)
    previous = portable.set(True)
    try:
        with silenced():
            model, _ = tf2onnx.convert.from_function(function, [network.signature], opset=OPSET)
    finally:
        portable.reset(previous)
    return model.SerializeToString()
