"""What a search and online adaptation did to the score."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from myopipe.evaluation.metrics import balanced_accuracy, class_codes
from myopipe.evaluation.result import Result

_SESSION_PARTS = 10


@dataclass(frozen=True)
class SearchScores:
    """Test scores as means over the folds, so that they compare with each other."""

    candidates: int
    chosen: float  # each fold's choice by validation
    best_in_each_fold: float  # picked on the test
    best_candidate: str | None  # picked on the test, among those that every fold tried
    best_candidate_score: float | None

    @property
    def overstatement(self) -> float:
        """How much higher the score would have been, had the test windows made the choice."""
        picked = self.best_in_each_fold if self.best_candidate_score is None else self.best_candidate_score
        return picked - self.chosen


@dataclass(frozen=True)
class AdaptationScores:
    """Balanced accuracies. The lists have an entry for each part of the sessions, with equally many windows."""

    overall_unadapted: float
    session_s: list[float]  # the mean time since the session began
    adapted: list[float]
    unadapted: list[float]


def search_scores(search: pd.DataFrame) -> SearchScores | None:
    """From `Result.search`; None without a search."""
    if search.empty:
        return None
    tests = search.pivot_table(index="fold", columns="candidate", values="test", sort=False)
    everywhere = tests.dropna(axis="columns").mean()
    comparable = len(everywhere) > 1 or tests.shape[1] == 1
    return SearchScores(
        candidates=search["candidate"].nunique(),
        chosen=float(search.loc[search["chosen"], "test"].mean()),
        best_in_each_fold=float(tests.max(axis="columns").mean()),
        best_candidate=str(everywhere.idxmax()) if comparable else None,
        best_candidate_score=float(everywhere.max()) if comparable else None,
    )


def adapts_online(result: Result) -> bool:
    return "unadapted" in result.predictions


def adaptation_scores(result: Result) -> AdaptationScores | None:
    """None without online adaptation."""
    if not adapts_online(result):
        return None
    table = result.predictions
    labels, adapted, unadapted = (
        class_codes(table[name], result.classes) for name in ("label", "predicted", "unadapted")
    )
    seconds = table["session_s"].to_numpy(float)
    edges = np.quantile(seconds, np.linspace(0, 1, _SESSION_PARTS + 1)[1:-1])
    part_of = np.searchsorted(edges, seconds)
    parts = [part_of == part for part in np.unique(part_of)]
    return AdaptationScores(
        overall_unadapted=balanced_accuracy(labels, unadapted),
        session_s=[float(seconds[part].mean()) for part in parts],
        adapted=[balanced_accuracy(labels[part], adapted[part]) for part in parts],
        unadapted=[balanced_accuracy(labels[part], unadapted[part]) for part in parts],
    )
