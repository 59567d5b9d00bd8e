"""A fitted model as an ONNX file, checked against the original."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from myopipe import __version__
from myopipe.errors import MyopipeError, import_extra
from myopipe.inference.fitted import FittedModel, OnnxSteps
from myopipe.inference.recipe import Recipe
from myopipe.support.files import atomic, write_json

FORMAT = 1
TOLERANCE = 1e-4

_PROBES = 32


def export(recipe: Recipe, classifier: FittedModel, output: Path) -> float:
    """Write `output` and a description beside it. Returns the largest difference from our own outputs.

    That of a continuous target is in its standard deviations.
    """
    runtime = import_extra("onnxruntime", "onnx", "export")
    runtime.disable_telemetry_events()
    after, about_outputs = classifier.for_export()
    probes = _probes(recipe, classifier)
    description = _description(recipe, classifier, probes) | about_outputs
    graph = _whole_graph(classifier, probes, after, description)
    session = runtime.InferenceSession(graph, providers=["CPUExecutionProvider"])
    differences = session.run(None, {"input": probes})[0] - classifier.outputs(probes)
    difference = float(np.abs(differences / classifier.output_scale).max())
    if not difference <= TOLERANCE:
        raise MyopipeError(
            f"the ONNX graph's outputs differ from the model's by {difference:.2g}, more than {TOLERANCE:g}, "
            "so nothing was written. Use this model through myopipe.load_model."
        )
    write_json(output.with_suffix(".json"), description)
    with atomic(output) as partial:
        partial.write_bytes(graph)
    return difference


def _probes(recipe: Recipe, classifier: FittedModel) -> np.ndarray:
    """Random inputs of the size that the model is used to. A saved model holds no recordings to check with."""
    random, transform = np.random.default_rng(0), classifier.transform
    if recipe.model_class.input == "images":
        return random.integers(0, 256, (4, *classifier.model.task.input_shape), dtype=np.uint8)
    if transform:
        return random.normal(transform.mean, transform.scale, (_PROBES, len(transform.mean))).astype(np.float32)
    levels = np.geomspace(0.3, 3, _PROBES)[:, None, None] * classifier.statistics["typical_rms"]
    return (levels * random.normal(size=(_PROBES, recipe.window, len(recipe.channels)))).astype(np.float32)


def _description(recipe: Recipe, classifier: FittedModel, probes: np.ndarray) -> dict[str, Any]:
    kind = recipe.model_class.input
    inputs = {"kind": kind, "shape": ["batch", *probes.shape[1:]], "type": str(probes.dtype)}
    if kind == "features":
        inputs["columns"] = list(recipe.feature_columns)
    left_out = {"dataset", "model", "model_settings", "classes", "rest", "seed", "adaptation", "reading"}
    return {
        "format": FORMAT,
        "myopipe": __version__,
        "model": recipe.model,
        "preprocessing": recipe.model_dump(mode="json", exclude=left_out)
        | {"full_scales": list(classifier.full_scales), "window_samples": recipe.window, "step_samples": recipe.step},
        "input": inputs,
    }


def _whole_graph(classifier: FittedModel, probes: np.ndarray, after: OnnxSteps, description: dict[str, Any]) -> bytes:
    """The model's own graph, with the scaler and PCA before it and the steps `after` it."""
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
    nodes = [*chain("input", before, inner_input), *graph.node, *chain(inner_output, after, classifier.output_name)]
    tensor = onnx.helper.make_tensor_value_info
    inputs = [tensor("input", onnx.helper.np_dtype_to_tensor_dtype(probes.dtype), ["batch", *probes.shape[1:]])]
    outputs = [tensor(classifier.output_name, onnx.TensorProto.FLOAT, ["batch", classifier.model.task.outputs])]
    graph.CopyFrom(onnx.helper.make_graph(nodes, "myopipe", inputs, outputs, list(graph.initializer)))
    if not any(opset.domain in ("", "ai.onnx") for opset in model.opset_import):
        model.opset_import.append(onnx.helper.make_opsetid("", 17))
    onnx.helper.set_model_props(model, {"myopipe": json.dumps(description)})
    return model.SerializeToString()
