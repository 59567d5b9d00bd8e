"""The classifier as an ONNX file, checked against the original."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from myopipe import __version__
from myopipe.errors import MyopipeError, import_extra
from myopipe.inference.classifier import Classifier
from myopipe.inference.recipe import Recipe
from myopipe.inference.temperature import SMALLEST_PROBABILITY
from myopipe.models import MODELS
from myopipe.support.files import atomic, write_json

FORMAT = 1
TOLERANCE = 1e-4

_PROBES = 32


def export(recipe: Recipe, classifier: Classifier, output: Path) -> float:
    """Write `output` and a description beside it. Returns the largest difference from our probabilities."""
    runtime = import_extra("onnxruntime", "onnx", "export")
    runtime.disable_telemetry_events()
    if classifier.personal is not None:
        raise MyopipeError("a calibrated model has no ONNX converter. Export the model that it was made from.")
    probes = _probes(recipe, classifier)
    description = _description(recipe, classifier, probes)
    graph = _whole_graph(classifier, probes, description)
    session = runtime.InferenceSession(graph, providers=["CPUExecutionProvider"])
    difference = float(np.abs(session.run(None, {"input": probes})[0] - classifier.probabilities(probes)).max())
    if not difference <= TOLERANCE:
        raise MyopipeError(
            f"the ONNX graph's probabilities differ from the model's by {difference:.2g}, more than {TOLERANCE:g}, "
            "so nothing was written. Use this model through myopipe.load_model."
        )
    write_json(output.with_suffix(".json"), description)
    with atomic(output) as partial:
        partial.write_bytes(graph)
    return difference


def _probes(recipe: Recipe, classifier: Classifier) -> np.ndarray:
    """Random inputs of the size that the model is used to. A saved model holds no recordings to check with."""
    random, transform = np.random.default_rng(0), classifier.transform
    if MODELS[recipe.model].input == "images":
        return random.integers(0, 256, (4, *classifier.model.task.input_shape), dtype=np.uint8)
    if transform:
        return random.normal(transform.mean, transform.scale, (_PROBES, len(transform.mean))).astype(np.float32)
    levels = np.geomspace(0.3, 3, _PROBES)[:, None, None] * classifier.statistics["typical_rms"]
    return (levels * random.normal(size=(_PROBES, recipe.window, len(recipe.channels)))).astype(np.float32)


def _description(recipe: Recipe, classifier: Classifier, probes: np.ndarray) -> dict[str, Any]:
    kind = MODELS[recipe.model].input
    inputs = {"kind": kind, "shape": ["batch", *probes.shape[1:]], "type": str(probes.dtype)}
    if kind == "features":
        inputs["columns"] = list(recipe.input_maker().columns)  # type: ignore[attr-defined]
    left_out = {"dataset", "model", "model_settings", "classes", "rest", "seed", "adaptation", "reading"}
    return {
        "format": FORMAT,
        "myopipe": __version__,
        "model": recipe.model,
        "preprocessing": recipe.model_dump(mode="json", exclude=left_out)
        | {"full_scales": list(classifier.full_scales), "window_samples": recipe.window, "step_samples": recipe.step},
        "input": inputs,
        "classes": list(recipe.classes),
    }


def _whole_graph(classifier: Classifier, probes: np.ndarray, description: dict[str, Any]) -> bytes:
    """The model's own graph, with the scaler and PCA before it and the temperature after it."""
    onnx = import_extra("onnx", "onnx", "export")
    model = onnx.compose.add_prefix(onnx.load_from_string(classifier.model.to_onnx()), "model/")
    graph = model.graph
    inner_input, inner_output = graph.input[0].name, graph.output[0].name

    def chain(source: str, steps: list[tuple[str, Any]], target: str) -> list[Any]:
        nodes = []
        for number, (operator, constant) in enumerate(steps):
            name = target if number == len(steps) - 1 else f"{target}/{operator}"
            operands = [source] if constant is None else [source, f"{name}/constant"]
            if constant is not None:
                graph.initializer.append(onnx.numpy_helper.from_array(np.asarray(constant, np.float32), operands[1]))
            nodes.append(onnx.helper.make_node(operator, operands, [name]))
            source = name
        return nodes

    before: list[tuple[str, Any]] = [("Identity", None)]
    if transform := classifier.transform:
        before = [("Sub", transform.mean), ("Div", transform.scale)]
        before += [("MatMul", transform.components)] if transform.components.size else []
    after = [("Max", SMALLEST_PROBABILITY), ("Log", None), ("Div", classifier.temperature), ("Softmax", None)]
    nodes = [*chain("input", before, inner_input), *graph.node, *chain(inner_output, after, "probabilities")]
    tensor = onnx.helper.make_tensor_value_info
    inputs = [tensor("input", onnx.helper.np_dtype_to_tensor_dtype(probes.dtype), ["batch", *probes.shape[1:]])]
    outputs = [tensor("probabilities", onnx.TensorProto.FLOAT, ["batch", len(description["classes"])])]
    graph.CopyFrom(onnx.helper.make_graph(nodes, "myopipe", inputs, outputs, list(graph.initializer)))
    if not any(opset.domain in ("", "ai.onnx") for opset in model.opset_import):
        model.opset_import.append(onnx.helper.make_opsetid("", 17))
    onnx.helper.set_model_props(model, {"myopipe": json.dumps(description)})
    return model.SerializeToString()
