"""Temperature scaling: confidences that mean what they say, without changing any decision."""

import numpy as np

SMALLEST_PROBABILITY = 1e-30  # within float32, so that an exported graph can do the same

_TEMPERATURES = np.geomspace(1 / 32, 32, 81)


def tempered(probabilities: np.ndarray, temperature: float) -> np.ndarray:
    logits = np.log(np.maximum(probabilities, SMALLEST_PROBABILITY, dtype=float)) / temperature
    weights = np.exp(logits - logits.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def fit_temperature(probabilities: np.ndarray, labels: np.ndarray) -> float:
    """The temperature at which confidence best predicts being right, by log loss.

    Platt's soft targets keep a validation set without errors from making the model certain of everything.
    """
    right = probabilities.argmax(axis=1) == labels
    target = np.where(right, (right.sum() + 1) / (right.sum() + 2), 1 / ((~right).sum() + 2))
    logits = np.log(np.maximum(probabilities.T, SMALLEST_PROBABILITY, dtype=float, order="C"))
    logits -= logits.max(axis=0)

    def loss(temperature: float) -> float:
        confidence = np.minimum(1 / np.exp(logits / temperature).sum(axis=0), 1 - 1e-12)  # the largest of `tempered`
        return -np.mean(target * np.log(confidence) + (1 - target) * np.log1p(-confidence))

    return float(min(_TEMPERATURES, key=loss))
