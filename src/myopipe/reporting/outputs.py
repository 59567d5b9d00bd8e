"""The files in metrics/. The same result gives the same bytes."""

from pathlib import Path
from typing import Any

from myopipe.evaluation.result import Result
from myopipe.reporting.figures import draw_figures
from myopipe.reporting.plot_data import write_plot_data
from myopipe.reporting.report import render_report
from myopipe.reporting.scores import score, settings_used, summarise
from myopipe.reporting.wording import headline
from myopipe.support.files import atomic, write_json

__all__ = ["headline", "write_metrics"]


def write_metrics(result: Result, folder: Path) -> dict[str, Any]:
    """Write every file and return the summary, which goes last so that it marks the others as finished."""
    scores = score(result)
    summary = summarise(result, scores)
    (folder / "summary.json").unlink(missing_ok=True)
    # With these, a run can be tracked later from its files alone.
    about = {
        "settings": settings_used(result),
        "headline": headline(result, summary),
        "leaky_balanced_accuracy": result.leaky_balanced_accuracy,
    }
    write_json(folder / "scores.json", scores.to_json() | about)
    with atomic(folder / "predictions.parquet") as path:
        result.predictions.to_parquet(path, index=False)
    with atomic(folder / "plots") as plots:
        plots.mkdir()
        write_plot_data(result, scores, plots)
        figures = draw_figures(result, scores)
        for name, png in figures.items():
            (plots / f"{name}.png").write_bytes(png)
    with atomic(folder / "report.html") as path:
        page = render_report(result, scores, summary, figures)
        path.write_text(page, encoding="utf-8", newline="\n")
    write_json(folder / "summary.json", summary)
    return summary
