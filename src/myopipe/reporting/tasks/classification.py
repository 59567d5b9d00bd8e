"""A run with classes, as it is shown."""

from typing import Any

import numpy as np
import pandas as pd

from myopipe.evaluation.metrics import share
from myopipe.evaluation.result import Result
from myopipe.reporting import wording
from myopipe.reporting.scores import score, summarise
from myopipe.reporting.tasks.base import Presentation


class ClassificationPresentation(Presentation):
    score_key, template = "balanced_accuracy", "classification.html"

    def __init__(self, result: Result) -> None:
        self.result, self._scores = result, score(result)
        self.summary = summarise(result, self._scores)

    def headline(self) -> str:
        return wording.headline(self.result, self.summary)

    def verdict(self, report: str) -> str:
        return wording.verdict(self.result, self.summary, report)

    def stored_scores(self) -> dict[str, Any]:
        return self._scores.to_json()

    def plot_tables(self) -> dict[str, pd.DataFrame]:
        return {
            "confusion": _confusion(self.result.classes, self._scores.confusion),
            "subjects": pd.DataFrame(self._scores.subjects),
            "classes": pd.DataFrame(self._scores.classes),
        }

    def figures(self) -> dict[str, bytes]:
        from myopipe.reporting.figures import draw_figures

        return draw_figures(self.result, self._scores)

    def page_values(self) -> dict[str, Any]:
        confusion = self._scores.confusion
        return {
            "scores": self._scores,
            "cautions": wording.cautions(self.result, self.summary),
            "as_score": "{:.1%}".format,
            "as_gap": wording.in_points,
            "counts": confusion.tolist(),
            "shares": share(confusion, confusion.sum(axis=1, keepdims=True)).tolist(),
            "mistakes": _commonest_mistakes(self.result.classes, confusion),
            "class_windows": self.result.windows["label"].value_counts().to_dict(),
        }


def _confusion(classes: tuple[str, ...], counts: np.ndarray) -> pd.DataFrame:
    table = pd.MultiIndex.from_product([classes, classes], names=["label", "predicted"]).to_frame(index=False)
    return table.assign(windows=counts.ravel(), share=share(counts, counts.sum(axis=1, keepdims=True)).ravel())


def _commonest_mistakes(classes: tuple[str, ...], counts: np.ndarray) -> list[tuple[str, str, float]]:
    shares = share(counts, counts.sum(axis=1, keepdims=True))
    np.fill_diagonal(shares, 0)
    rows, columns = np.unravel_index(np.argsort(-shares, axis=None, kind="stable")[:5], shares.shape)
    cells = zip(rows, columns, strict=True)
    return [(classes[row], classes[column], shares[row, column]) for row, column in cells if shares[row, column]]
