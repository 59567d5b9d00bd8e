"""One fitted model with its scaler, its confidence scale and any adaptation to a person."""

from dataclasses import dataclass, field, replace

import numpy as np

from myopipe.adaptation import from_recording
from myopipe.features.transform import Transform
from myopipe.inference.recipe import Recipe
from myopipe.inference.temperature import tempered
from myopipe.models import MODELS
from myopipe.models.base import Model, Rows, Task

_BATCH_VALUES = 1 << 22


def new_model(recipe: Recipe, input_shape: tuple[int, ...], columns: tuple[str, ...]) -> Model:
    kind = MODELS[recipe.model]
    task = Task(
        classes=recipe.classes,
        input_shape=input_shape,
        channels=recipe.channels,
        rate_hz=recipe.cleaned_rate_hz,
        columns=columns,
        rest=recipe.rest,
        seed=recipe.seed,
        adaptation=recipe.adaptation,
    )
    return kind(kind.Settings.model_validate(recipe.model_settings), task)


def batches(model: Model, count: int) -> list[np.ndarray]:
    """Positions up to `count`, in pieces of which the inputs take little memory."""
    size = max(1, _BATCH_VALUES // int(np.prod(model.task.input_shape)))
    return [np.arange(at, min(at + size, count)) for at in range(0, count, size)]


@dataclass(frozen=True, eq=False)
class Classifier:
    model: Model
    transform: Transform | None = None
    temperature: float = 1.0
    reference: dict[str, np.ndarray] = field(default_factory=dict)  # of the training data, to adapt from
    personal: dict[str, np.ndarray] | None = None
    statistics: dict[str, np.ndarray] = field(default_factory=dict)  # from `input_statistics`
    full_scales: tuple[float, ...] = ()  # the top of each channel's colour scale, where the inputs are images
    online_reference: dict[str, np.ndarray] = field(default_factory=dict)  # what online adaptation starts from

    def probabilities(self, inputs: np.ndarray) -> np.ndarray:
        """`inputs` are as `Recipe.input_maker` gives them."""
        inputs = self._transformed(inputs)
        if self.personal is None:
            return tempered(self.model.predict_proba(inputs), self.temperature)
        return tempered(from_recording.adapted_proba(self.model, self.personal, inputs), self.temperature)

    def all_probabilities(self, inputs: Rows) -> np.ndarray:
        return np.concatenate([self.probabilities(inputs[batch]) for batch in batches(self.model, len(inputs))])

    def adapted(self, inputs: np.ndarray, labels: np.ndarray | None) -> "Classifier":
        return replace(
            self, personal=from_recording.adapt(self.model, self.reference, self._transformed(inputs), labels)
        )

    def _transformed(self, inputs: np.ndarray) -> np.ndarray:
        return self.transform(inputs) if self.transform else inputs
