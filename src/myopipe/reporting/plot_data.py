"""The CSV files behind `dvc plots show`."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from myopipe.evaluation.metrics import share
from myopipe.evaluation.result import Result
from myopipe.reporting.scores import Scores, learning_curves
from myopipe.support.names import spreadsheet_cell


def write_plot_data(result: Result, scores: Scores, folder: Path) -> None:
    tables = {
        "confusion": _confusion(result.classes, scores.confusion),
        "learning_curves": learning_curves(result),
        "explained_variance": _explained_variance(result.explained_variance),
        "subjects": pd.DataFrame(scores.subjects),
        "classes": pd.DataFrame(scores.classes),
    }
    for name, table in tables.items():
        for column in {"label", "predicted", "subject"} & set(table):
            table[column] = table[column].map(spreadsheet_cell)
        if table.empty:  # DVC cannot plot a file without rows, but draws nothing for a blank one
            table = table.reindex([0])
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.6g", lineterminator="\n")
    # DVC's own templates want a row for each window, and would join the folds' curves into one.
    for template in Path(__file__).with_name("templates").glob("*.vega.json"):
        shutil.copyfile(template, folder / template.name)


def _confusion(classes: tuple[str, ...], counts: np.ndarray) -> pd.DataFrame:
    table = pd.MultiIndex.from_product([classes, classes], names=["label", "predicted"]).to_frame(index=False)
    return table.assign(windows=counts.ravel(), share=share(counts, counts.sum(axis=1, keepdims=True)).ravel())


def _explained_variance(shares: tuple[float, ...]) -> pd.DataFrame:
    return pd.DataFrame({"component": range(1, len(shares) + 1), "share": shares, "cumulative": np.cumsum(shares)})
