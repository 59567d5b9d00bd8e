"""The Gaussian process of how the class means have changed since training."""

import numpy as np

from myopipe.adaptation.online.prior import Prior

# Gains may also be far from those of training, at this cost in log probability. Their logs then have this deviation.
GAINS_COST, GAINS_SPREAD = 35.0, 0.7


class ChangeProcess:
    """Given each class's weight `counts` (classes,) and weighted sum of points `sums` (classes, dimensions).

    One decomposition into independent modes solves it in every dimension, whatever the means were before the change.
    `gain_shifts` (electrodes, dimensions) is how points move with the log of each electrode's gain.
    """

    def __init__(self, prior: Prior, counts: np.ndarray, sums: np.ndarray, gain_shifts: np.ndarray) -> None:
        strengths, axes = np.linalg.eigh(prior.class_factor.T * counts @ prior.class_factor)
        self.modes, self._counts, self._sums = prior.class_factor @ axes, counts[:, None], sums
        self.variances = prior.change_variances / (1 + strengths[:, None] * prior.change_variances)
        self._prior_variances, self._shifts = prior.change_variances, GAINS_SPREAD * gain_shifts
        # For each dimension, what each class's residual says of a shift of them all, beyond what the modes explain.
        self._leverage = 1 - self.modes @ (self.variances * (self.modes.T @ self._counts))
        information = self._shifts * (counts @ self._leverage) @ self._shifts.T
        self._gain_covariance = np.linalg.inv(information + np.eye(len(gain_shifts)))

    def evidence(self, candidates: np.ndarray) -> np.ndarray:
        """The log likelihood, less a constant, of each of (candidates, classes, dimensions) as the means before."""
        residuals = self._sums - self._counts * candidates
        explained = np.square(self.modes.T @ residuals).reshape(len(candidates), -1) @ self.variances.ravel()
        with_usual_gains = (np.einsum("ijk,ijk->i", self._sums + residuals, candidates) + explained) / 2
        return with_usual_gains + np.maximum(self._gains(residuals)[1], 0)

    def likeliest(self, before: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The (classes, dimensions) means now, any unusual log gains, and the cost of this change from `before`."""
        gains, advantage = self._gains(self._sums - self._counts * before)
        gains *= advantage > 0
        before = before + gains @ self._shifts
        amounts = self.variances * (self.modes.T @ (self._sums - self._counts * before))
        cost = GAINS_COST * (advantage > 0) + (gains @ gains + (amounts**2 / self._prior_variances).sum()) / 2
        return before + self.modes @ amounts, GAINS_SPREAD * gains, cost

    def _gains(self, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The likeliest unusual gains, in deviations, and what they add to the log probability."""
        pull = np.einsum("...jk,jk->...k", residuals, self._leverage) @ self._shifts.T
        gains = pull @ self._gain_covariance
        return gains, np.vecdot(gains, pull) / 2 - GAINS_COST
