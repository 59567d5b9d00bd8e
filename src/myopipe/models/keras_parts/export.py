"""A trained network as ONNX."""

from myopipe.errors import import_extra
from myopipe.models.keras_parts import silenced, tf
from myopipe.models.keras_parts.classifier import Classifier
from myopipe.models.keras_parts.layers import portable

OPSET = 17


def to_onnx(classifier: Classifier) -> bytes:
    """A graph from `input`, which it normalises, to `probabilities`."""
    tf2onnx = import_extra("tf2onnx", "onnx", "Exporting a network")
    function = tf.function(lambda inputs: {"probabilities": classifier(inputs)}, autograph=False)
    previous = portable.set(True)
    try:
        with silenced():
            model, _ = tf2onnx.convert.from_function(function, [classifier.signature], opset=OPSET)
    finally:
        portable.reset(previous)
    return model.SerializeToString()
