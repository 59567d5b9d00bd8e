"""The default model. It is written in NumPy because importing scikit-learn takes longer than fitting it."""

from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from myopipe.config.section import Auto, Section
from myopipe.models.base import Examples, Model
from myopipe.models.numerics.discriminant import fit_gaussians
from myopipe.models.numerics.onnx_graph import Graph
from myopipe.models.numerics.operations import softmax
from myopipe.models.numerics.training_set import present_classes, require_memory
from myopipe.support.array_files import load_npy, save_npy


class Lda(Model):
    """Linear discriminant analysis with shrinkage: quick, and the usual baseline."""

    input = "features"
    citation = (
        "Ledoit and Wolf (2004). A well-conditioned estimator for large-dimensional covariance matrices. "
        "Journal of Multivariate Analysis 88(2)."
    )

    class Settings(Section):
        shrinkage: Auto | Annotated[float, Field(ge=0, le=1)] = "auto"
        balanced: bool = True

    def fit(self, train: Examples, validation: Examples | None, checkpoints: Path | None = None) -> None:
        present_classes(train.labels)
        (columns,) = self.task.input_shape
        require_memory(6 * 8 * columns**2, f"lda on {columns:,} features", "Name fewer in featurize.features.")
        gaussians = fit_gaussians(
            train.inputs,
            train.labels,
            len(self.task.classes),
            self.settings.shrinkage,
            self.settings.balanced,
        )
        self.weights_, self.biases_ = gaussians.linear()

    def predict_proba(self, inputs: np.ndarray) -> np.ndarray:
        return softmax(inputs @ self.weights_ + self.biases_)

    def save(self, folder: Path) -> None:
        save_npy(folder, {"weights": self.weights_, "biases": self.biases_})

    def load(self, folder: Path) -> None:
        classes = len(self.task.classes)
        arrays = load_npy(folder, {"weights": (*self.task.input_shape, classes), "biases": (classes,)})
        self.weights_, self.biases_ = arrays["weights"], arrays["biases"]

    def to_onnx(self) -> bytes:
        graph = Graph(len(self.weights_))
        scores = graph.add("Add", graph.add("MatMul", graph.input, self.weights_), self.biases_)
        return graph.finish(graph.add("Softmax", scores), len(self.biases_))
