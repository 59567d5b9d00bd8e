"""Which stretches of true and predicted values to show: the worst, a middling one and the best."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from myopipe.evaluation.result import Result
from myopipe.recording import Channel
from myopipe.reporting.regression_scores import RegressionScores

LONGEST_S = 40
MOST_TRACES = 3
_BREAK_S = 0.5  # is left between stretches that do not follow each other


class Trace(NamedTuple):
    subject: str
    target: Channel
    r2: float  # over all this subject's test windows
    rank: str  # among all subjects and targets, in words; "" if all are shown
    rows: pd.DataFrame  # target, time_s, true, predicted, low, high. A row of NaN parts two stretches


def chosen_traces(result: Result, scores: RegressionScores) -> list[Trace]:
    """From the worst to the best, so that no reader is shown the best alone."""
    r2 = scores.units_with_copies.errors.scores()["r2"]
    order = np.argsort(r2, axis=None, kind="stable")[: np.count_nonzero(~np.isnan(r2))]
    ranks = dict.fromkeys(order.tolist(), "")
    if len(order) > MOST_TRACES:
        ranks = {order[0]: "the worst", order[len(order) // 2]: "the median", order[-1]: "the best"}
    traces = []
    for place, rank in ranks.items():
        row, column = divmod(int(place), r2.shape[1])
        subject, target = scores.subjects[row]["subject"], result.targets[column]
        rank = rank and f"{rank} of {len(order)}"
        traces.append(Trace(subject, target, r2[row, column], rank, _rows(result, subject, target.name)))
    return traces


def _rows(result: Result, subject: str, target: str) -> pd.DataFrame:
    """The subject's first test windows, end to end."""
    table = result.predictions
    table = table[table["subject"] == subject].drop_duplicates("window").sort_values("window")
    steps_s = np.diff(table["start"], prepend=table["start"].iloc[0]) / result.rate_hz
    is_new = table["recording"].ne(table["recording"].shift()).to_numpy()
    usual_s = np.median(steps_s[~is_new]) if not is_new.all() else 0
    is_break = is_new | (steps_s > max(_BREAK_S, 1.5 * usual_s))
    time_s = np.cumsum(np.where(is_break, _BREAK_S, steps_s)) - _BREAK_S
    values = {what: table[f"{target}_{what}"].to_numpy(float) for what in ("true", "predicted", "low", "high")}
    breaks = pd.DataFrame({"time_s": time_s[is_break][1:] - _BREAK_S / 2})
    rows = pd.concat([pd.DataFrame({"time_s": time_s, **values}), breaks]).sort_values("time_s")
    return rows[rows["time_s"] <= LONGEST_S].assign(target=target).reset_index(drop=True)
