"""One fitted model with its scaler, its confidence scale and any adaptation to a person."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.inference.fitted import Decider, FittedModel, OnnxSteps
from myopipe.inference.temperature import SMALLEST_PROBABILITY, tempered
from myopipe.inference.voting import Voter
from myopipe.models.base import Model


@dataclass(frozen=True, eq=False)
class Classifier(FittedModel):
    output_name = "probabilities"

    model: Model
    temperature: float = 1.0
    reference: dict[str, np.ndarray] = field(default_factory=dict)  # of the training data, to adapt from
    personal: dict[str, np.ndarray] | None = None
    online_reference: dict[str, np.ndarray] = field(default_factory=dict)  # what online adaptation starts from

    def outputs(self, inputs: np.ndarray) -> np.ndarray:
        inputs = self._transformed(inputs)
        if self.personal is None:
            return tempered(self.model.predict_proba(inputs), self.temperature)
        from myopipe.adaptation import from_recording  # with SciPy, which most stages do without

        return tempered(from_recording.adapted_proba(self.model, self.personal, inputs), self.temperature)

    def decider(self, vote: int, min_confidence: float) -> Decider:
        voter = Voter(vote, min_confidence)
        names = np.array([*self.model.task.classes, ""], object)  # the last is for a rejected window

        def decide(probabilities: np.ndarray, stretch: int, faulty: np.ndarray) -> dict[str, np.ndarray]:
            chosen, confidence = voter(probabilities, stretch, faulty)
            return {"predicted": names[chosen], "confidence": confidence}

        return decide

    def arrays(self) -> dict[str, dict[str, np.ndarray]]:
        online = {"online": self.online_reference} if self.online_reference else {}
        return {"reference": self.reference, **online, **({} if self.personal is None else {"personal": self.personal})}

    def for_export(self) -> tuple[OnnxSteps, dict[str, Any]]:
        if self.personal is not None:
            raise MyopipeError("a calibrated model has no ONNX converter. Export the model that it was made from.")
        steps = [("Max", SMALLEST_PROBABILITY), ("Log", None), ("Div", self.temperature), ("Softmax", None)]
        return steps, {"classes": list(self.model.task.classes)}

    def adapted(self, inputs: np.ndarray, labels: np.ndarray | None) -> "Classifier":
        from myopipe.adaptation import from_recording

        return replace(
            self, personal=from_recording.adapt(self.model, self.reference, self._transformed(inputs), labels)
        )


def adaptable(fitted: FittedModel) -> Classifier:
    """`fitted`, unless it is of a kind that can neither be calibrated nor adapt online."""
    if not isinstance(fitted, Classifier):
        raise MyopipeError(
            "calibration and online adaptation are for classes, and this model predicts continuous targets. "
            "Train it on recordings of the new person or session instead."
        )
    return fitted
