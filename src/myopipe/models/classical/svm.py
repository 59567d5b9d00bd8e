"""Fitted by scikit-learn. Prediction is a few matrix products, which NumPy does faster than libsvm."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from myopipe.config.section import Section
from myopipe.errors import warn
from myopipe.models.base import Examples, Model
from myopipe.models.estimator import features_in_memory
from myopipe.models.numerics.onnx_graph import Graph
from myopipe.models.numerics.operations import IMPOSSIBLE, batches, softmax, squared_distances
from myopipe.models.numerics.training_set import present_classes, spread_sample
from myopipe.support.array_files import damaged, load_npy, save_npy

# Unscaled features can keep libsvm from ever converging.
ITERATIONS_PER_WINDOW = 200


class Svm(Model):
    """Support vector machine, one for each pair of classes."""

    input = "features"
    citation = "Chang and Lin (2011). LIBSVM: a library for support vector machines. ACM TIST 2(3)."

    class Settings(Section):
        kernel: Literal["rbf", "poly", "linear"] = "rbf"
        degree: Annotated[int, Field(ge=1, le=9)] = 3
        c: PositiveFloat = 1.0
        balanced: bool = True
        max_windows: Annotated[int, Field(ge=100)] = 20_000  # fitting time grows with its square

    def fit(self, train: Examples, validation: Examples | None, checkpoints: Path | None = None) -> None:
        from sklearn.svm import SVC

        present = present_classes(train.labels)
        chosen = spread_sample(train.labels, self.settings.max_windows)
        if len(chosen) < len(train.labels):
            warn(
                f"svm trains on {len(chosen):,} evenly spaced windows of {len(train.labels):,}. "
                "Raise models.svm.max_windows to use more."
            )
        inputs = features_in_memory(train.inputs, chosen, self.task).astype(np.float64)
        self.gamma_ = 1 / (inputs.shape[1] * (inputs.var() or 1.0))
        machine = SVC(
            kernel=self.settings.kernel,
            degree=self.settings.degree,
            C=self.settings.c,
            gamma=self.gamma_,
            class_weight="balanced" if self.settings.balanced else None,
            max_iter=ITERATIONS_PER_WINDOW * max(len(chosen), 5000),
        ).fit(inputs, train.labels[chosen])

        classes = len(self.task.classes)
        self.vectors_ = machine.support_vectors_  # sorted by class
        self.owners_ = np.repeat(present, machine.n_support_)
        sign = -1 if len(present) == 2 else 1  # scikit-learn reverses libsvm's sign for two classes
        # Each vector's pull towards its own class, in the contest with each other class.
        self.pulls_ = np.zeros((len(self.vectors_), classes))
        for owner in present:
            own = self.owners_ == owner
            self.pulls_[np.ix_(own, present[present != owner])] = np.abs(machine.dual_coef_[:, own].T)
        # A class always wins against itself and against an absent one; an absent one always loses.
        self.biases_ = np.full((classes, classes), IMPOSSIBLE)
        self.biases_[present] = -IMPOSSIBLE
        first, second = (present[side] for side in np.triu_indices(len(present), 1))
        self.biases_[first, second] = sign * machine.intercept_
        self.biases_[second, first] = -sign * machine.intercept_

    def predict_proba(self, inputs: np.ndarray) -> np.ndarray:
        """A class scores its narrowest margin, so one that wins all its contests comes first."""
        scores = np.empty((len(inputs), len(self.biases_)))
        blocks = self._class_blocks()
        for batch in batches(len(inputs), 256):
            kernel = self._kernel(inputs[batch].astype(np.float64))
            pulls = np.stack([kernel[:, block] @ self.pulls_[block] for block in blocks], axis=1)
            scores[batch] = (pulls - pulls.transpose(0, 2, 1) + self.biases_).min(axis=2)
        return softmax(scores)

    def _class_blocks(self) -> list[slice]:
        edges = np.searchsorted(self.owners_, np.arange(len(self.biases_) + 1))
        return [slice(start, stop) for start, stop in pairwise(edges)]

    def _kernel(self, inputs: np.ndarray) -> np.ndarray:
        if self.settings.kernel == "rbf":
            return np.exp(-self.gamma_ * squared_distances(inputs, self.vectors_))
        products = inputs @ self.vectors_.T
        return products if self.settings.kernel == "linear" else (self.gamma_ * products) ** self.settings.degree

    def save(self, folder: Path) -> None:
        names = ("vectors", "owners", "pulls", "biases", "gamma")
        save_npy(folder, {name: getattr(self, f"{name}_") for name in names})

    def load(self, folder: Path) -> None:
        classes = len(self.task.classes)
        arrays = load_npy(
            folder,
            {
                "vectors": ("vectors", *self.task.input_shape),
                "owners": ("vectors",),
                "pulls": ("vectors", classes),
                "biases": (classes, classes),
                "gamma": (),
            },
        )
        self.vectors_, self.owners_, self.pulls_, self.biases_, gamma = arrays.values()
        self.gamma_ = float(gamma)
        if (np.diff(self.owners_, prepend=0, append=classes - 1) < 0).any():
            raise damaged(folder / "owners.npy", "its classes are out of order")

    def to_onnx(self) -> bytes:
        graph = Graph(self.vectors_.shape[1])
        if self.settings.kernel == "rbf":
            distances = graph.squared_distances(graph.input, self.vectors_)
            kernel = graph.add("Exp", graph.add("Mul", distances, -self.gamma_))
        else:
            kernel = graph.add("MatMul", graph.input, self.vectors_.T)
        if self.settings.kernel == "poly":
            kernel = graph.add("Pow", graph.add("Mul", kernel, self.gamma_), float(self.settings.degree))
        by_class = []
        for block in self._class_blocks():
            # An absent class gets one vector without pull, since runtimes differ on empty tensors.
            members = np.arange(block.start, block.stop)
            pulls = self.pulls_[block] if len(members) else np.zeros_like(self.pulls_[:1])
            own = graph.add("Gather", kernel, members if len(members) else np.array([0]), axis=1)
            by_class.append(graph.add("Unsqueeze", graph.add("MatMul", own, pulls), np.array([1])))
        stacked = graph.add("Concat", *by_class, axis=1)
        margins = graph.add("Sub", stacked, graph.add("Transpose", stacked, perm=[0, 2, 1]))
        scores = graph.add("ReduceMin", graph.add("Add", margins, self.biases_), axes=[2], keepdims=0)
        return graph.finish(graph.add("Softmax", scores), len(self.biases_))
