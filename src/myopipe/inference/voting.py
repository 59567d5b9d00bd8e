"""From probabilities to decisions."""

from collections import deque

import numpy as np

from myopipe.errors import MyopipeError

REJECTED = -1


class Voter:
    """The majority of the last `vote` windows, ties going to the latest, with its mean probability over them."""

    def __init__(self, vote: int, min_confidence: float) -> None:
        if not isinstance(vote, int | np.integer) or vote < 1:
            raise MyopipeError(f"vote: {vote!r} is not a number of windows. Choose 1 (no voting) or more.")
        if not 0 <= min_confidence <= 1:
            raise MyopipeError(f"min_confidence: {min_confidence!r} is not a probability. Choose from 0 to 1.")
        self._min_confidence = min_confidence
        self._recent: deque[np.ndarray] = deque(maxlen=int(vote))
        self._stretch = 0

    def __call__(
        self, probabilities: np.ndarray, stretch: int, faulty: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Class codes and confidences for (windows, classes). Any `min_confidence` rejects the `faulty` windows."""
        if stretch != self._stretch:  # windows from before a dropout have no say
            self._recent.clear()
            self._stretch = stretch
        chosen, confidence = probabilities.argmax(axis=1), probabilities.max(axis=1)
        if self._recent.maxlen == 1 and not self._min_confidence:
            return chosen, confidence
        refused = faulty if faulty is not None and self._min_confidence else np.zeros(len(probabilities), bool)
        for index in np.flatnonzero(~refused) if self._recent.maxlen != 1 else ():
            self._recent.appendleft(probabilities[index])
            recent = np.array(self._recent)
            ballots = recent.argmax(axis=1)
            chosen[index] = ballots[np.bincount(ballots)[ballots].argmax()]
            confidence[index] = recent[:, chosen[index]].mean()
        return np.where(refused | (confidence < self._min_confidence), REJECTED, chosen), confidence
