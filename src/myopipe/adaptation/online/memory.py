"""A summary of all past windows in a fixed number of clusters, in which a long hold counts little more than a short."""

from dataclasses import dataclass

import numpy as np

from myopipe.models.numerics.operations import squared_distances

CLUSTERS = 64
# In merging, no cluster is heavier than this. Otherwise a long rest would take all the clusters for itself.
HEAVIEST_S = 1.0
# A region that has been visited for this long has half of its full weight.
HALF_WEIGHT_S = 3.0
FULL_WEIGHT = 4.0
# A region's squared radius, for each dimension. Two repetitions of a movement lie about 2 apart.
REGION = 2.5


@dataclass
class Memory:
    centres: np.ndarray  # (clusters, dimensions)
    seconds: np.ndarray  # (clusters,): how much signal each stands for
    last_seen: np.ndarray  # (clusters,): seconds since the start

    @classmethod
    def empty(cls, dimensions: int) -> "Memory":
        return cls(np.empty((0, dimensions)), np.empty(0), np.empty(0))

    def add(self, points: np.ndarray, each_s: float, now_s: float) -> None:
        """Add (windows, dimensions) `points`, and merge the nearest clusters by Ward's criterion to make room."""
        centres = np.vstack([self.centres, points])
        seconds = np.append(self.seconds, np.full(len(points), each_s))
        last_seen = np.append(self.last_seen, np.full(len(points), now_s))
        lightness, gone = 1 / np.minimum(seconds, HEAVIEST_S), np.zeros(len(centres), bool)
        costs = squared_distances(centres, centres) / (lightness[:, None] + lightness)
        np.fill_diagonal(costs, np.inf)
        for _ in range(len(centres) - CLUSTERS):
            kept, merged = divmod(int(costs.argmin()), len(centres))
            seconds[kept] += seconds[merged]
            centres[kept] += seconds[merged] / seconds[kept] * (centres[merged] - centres[kept])
            last_seen[kept] = max(last_seen[kept], last_seen[merged])
            lightness[kept], gone[merged] = 1 / min(seconds[kept], HEAVIEST_S), True
            offsets = centres - centres[kept]
            costs[kept] = costs[:, kept] = np.where(
                gone, np.inf, np.vecdot(offsets, offsets) / (lightness + lightness[kept])
            )
            costs[merged] = costs[:, merged] = costs[kept, kept] = np.inf
        self.centres, self.seconds, self.last_seen = centres, seconds, last_seen
        self.keep(~gone)

    def keep(self, kept: np.ndarray) -> None:
        """Forget the clusters outside the mask `kept`."""
        self.centres, self.seconds, self.last_seen = self.centres[kept], self.seconds[kept], self.last_seen[kept]

    def weights(self) -> np.ndarray:
        """How many independent observations each cluster is worth. Clusters close together share their worth."""
        nearness = np.exp(squared_distances(self.centres, self.centres) / (-REGION * self.centres.shape[1]))
        return FULL_WEIGHT * self.seconds / (HALF_WEIGHT_S + nearness @ self.seconds)
