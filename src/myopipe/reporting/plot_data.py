"""The CSV files behind `dvc plots show`."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from myopipe.reporting.scores import learning_curves
from myopipe.reporting.tasks import Presentation
from myopipe.support.names import spreadsheet_cell

# dvc.yaml names the plots of both tasks, so the other task's files are written too, with these columns and no data.
_PLOTTED = {
    "confusion": ["label", "predicted", "share"],
    "classes": ["label", "recall"],
    "subjects": ["subject", "balanced_accuracy"],
    "traces": ["target", "time_s", "true", "predicted"],
    "targets": ["target", "r2"],
    "subject_r2": ["subject", "r2"],
}


def write_plot_data(shown: Presentation, folder: Path) -> None:
    tables = {
        **{name: pd.DataFrame(columns=columns) for name, columns in _PLOTTED.items()},
        **shown.plot_tables(),
        "learning_curves": learning_curves(shown.result),
        "explained_variance": _explained_variance(shown.result.explained_variance),
    }
    for name, table in tables.items():
        for column in table.select_dtypes(["object", "string"]):
            table[column] = table[column].map(spreadsheet_cell)
        if table.empty:  # DVC cannot plot a file without rows, but draws nothing for a blank one
            table = table.reindex([0])
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.6g", lineterminator="\n")
    # DVC's own templates want a row for each window, and would join the folds' curves into one.
    for template in Path(__file__).with_name("templates").glob("*.vega.json"):
        shutil.copyfile(template, folder / template.name)


def _explained_variance(shares: tuple[float, ...]) -> pd.DataFrame:
    return pd.DataFrame({"component": range(1, len(shares) + 1), "share": shares, "cumulative": np.cumsum(shares)})
