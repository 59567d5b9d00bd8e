"""The online adapter: windows in, probabilities out, and a state that follows the wearing."""

import numpy as np

from myopipe.adaptation.online.turns import Turns
from myopipe.features.transform import Transform
from myopipe.models.base import Model
from myopipe.models.numerics.operations import squared_distances
from myopipe.support.array_files import Arrays

UPDATE_S = 0.5
MEMORY_S = 60.0


class OnlineAdapter:
    """Follows one wearing. `reference` is from `fit_reference`, and `state` from an earlier adapter's `state()`."""

    def __init__(
        self, model: Model, transform: Transform | None, reference: Arrays, state: Arrays | None = None
    ) -> None:
        self._model, self._transform, self._reference = model, transform, reference
        self._turns = Turns(*(reference[name] for name in Turns._fields))
        electrodes, columns = self._turns.orders.shape
        self._candidates = np.array(sorted(np.arange(-electrodes, electrodes) / 2, key=abs) if electrodes > 1 else [0])
        self._block = max(1, round(UPDATE_S / float(reference["step_s"])))
        self._costs = state["costs"].copy() if state else np.zeros(len(self._candidates))
        self._pending = state["pending"].copy() if state else np.empty((0, columns))

    def push(self, features: np.ndarray) -> np.ndarray:
        """From the next (windows, columns) raw features, in time order, to (windows, classes) probabilities."""
        answers = [np.empty((0, len(self._model.task.classes)))]
        while len(features):
            rows, features = np.split(features, [self._block - len(self._pending)])
            inputs = self._turns.undo(rows, self._candidates[self._costs.argmin()]).astype(np.float32)
            answers.append(self._model.predict_proba(self._transform(inputs) if self._transform else inputs))
            self._pending = np.vstack([self._pending, rows])
            if len(self._pending) == self._block:
                self._costs = self._costs * (1 - UPDATE_S / MEMORY_S) + self._distances(self._pending).min(2).sum(1)
                self._pending = self._pending[:0]
        return np.concatenate(answers)

    def teach(self, features: np.ndarray, labels: np.ndarray) -> None:
        """Learn from (windows, columns) raw features whose `labels`, positions in the model's classes, are known."""
        known = labels[:, None] == self._reference["classes"]
        self._costs = self._costs + (self._distances(features) * known).sum(axis=(1, 2))

    def describe(self) -> str:
        """What has changed since training, such as "turned by 1.5 electrodes"."""
        turn = self._candidates[self._costs.argmin()]
        return f"turned by {turn:.1f} electrodes" if turn else "worn as in training"

    def state(self) -> Arrays:
        """All that has been learned, as arrays that can be saved."""
        return {"costs": self._costs.copy(), "pending": self._pending.copy()}

    def _distances(self, rows: np.ndarray) -> np.ndarray:
        whitening = self._reference["whitening"]
        means = self._reference["means"] @ whitening
        return np.stack([squared_distances(self._turns.undo(rows, t) @ whitening, means) for t in self._candidates])
