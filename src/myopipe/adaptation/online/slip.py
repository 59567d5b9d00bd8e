"""Noticing that the band has been moved in the middle of a stream."""

from typing import NamedTuple

import numpy as np

from myopipe.adaptation.online.wearing import Estimate, Observations, Screening, WearingEstimator

# In log probability: the most that a unit of weight can say against a placement, and what starts a closer look.
MOST_EVIDENCE, SUSPICION = 4.0, 5.0
SLIP_COST = 50.0


class Slip(NamedTuple):
    centres: np.ndarray  # the clusters', with the older ones moved to where they would lie now
    estimate: Estimate


def find_slip(
    estimator: WearingEstimator, observed: Observations, last_seen: np.ndarray, screening: Screening, still: Estimate
) -> Slip | None:
    """Whether the clusters agree far better once those from before some moment are turned.

    `last_seen` is each cluster's time, and `still` the best estimate with the band left where it was.
    """
    if len(last_seen) < 2:
        return None
    order, likelihoods = np.argsort(-last_seen, kind="stable"), screening.log_likelihoods
    votes = np.maximum(likelihoods - likelihoods.max(axis=0), -MOST_EVIDENCE) * observed.weights
    recent = np.cumsum(votes[:, order], axis=1)
    older = recent[:, -1:] - recent
    gains = (recent.max(axis=0) + older.max(axis=0) - recent[:, -1].max())[:-1] * (np.diff(last_seen[order]) < 0)
    if gains[cut := gains.argmax()] < SUSPICION:
        return None
    before, after = older[:, cut].argmax(), recent[:, cut].argmax()
    move = estimator.placements[screening.placements[before]].T @ estimator.placements[screening.placements[after]]
    # Only whole turns keep the points' lengths, and so the likelihoods comparable. Drift takes care of the rest.
    whole_moves = estimator.prior.moves.reshape(-1, *move.shape)
    if not (nearest := np.tensordot(whole_moves, move).argmax()):
        return None
    move = whole_moves[nearest]
    is_older = (last_seen < last_seen[order[cut]])[:, None]
    moved = observed._replace(centres=np.where(is_older, observed.centres @ move, observed.centres))
    memberships = np.where(is_older, screening.memberships[before], screening.memberships[after])
    estimate = estimator.refine(int(still.wearing.template), moved, memberships)
    return Slip(moved.centres, estimate) if estimate.log_posterior > still.log_posterior + SLIP_COST else None
