"""A result as MLflow wants it: a name, tags, parameters, metrics and artifacts, in plain JSON types."""

import json
import math
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from myopipe import __version__
from myopipe.evaluation.result import Result
from myopipe.reporting.scores import learning_curves, settings_used
from myopipe.reporting.wording import headline
from myopipe.tracking.store import FORMAT

ARTIFACTS = ("report.html", "summary.json", "scores.json", "predictions.parquet", "plots")
LONGEST_VALUE = 6000  # that MLflow takes for a parameter or tag


def run_record(
    result: Result,
    summary: dict[str, Any],
    metrics_folder: Path,
    root: Path,
    tags: dict[str, str],
    seconds: dict[str, float],
) -> dict[str, Any]:
    return {
        "experiment": result.dataset,
        "name": _name(result, summary),
        "tags": _tags(result, summary, root, tags),
        "params": _params(result),
        "metrics": [row for row in _metrics(result, summary, seconds) if math.isfinite(row[1])],
        "artifacts": {name: str(metrics_folder.resolve() / name) for name in ARTIFACTS},
    }


def _name(result: Result, summary: dict[str, Any]) -> str:
    parts = [result.model, result.protocol]
    if result.per_subject:
        parts.append("per subject")
    if result.given:
        parts.append("adapted")
    return " · ".join(parts) + (" (leaky)" if summary["leaky"] else "")


def _tags(result: Result, summary: dict[str, Any], root: Path, users: dict[str, str]) -> dict[str, str]:
    tags = {
        **users,
        "leaky": _text(summary["leaky"]),
        "given": summary["given"],
        "notes": summary.get("notes"),
        "dvc_experiment": os.environ.get("DVC_EXP_NAME"),
        "myopipe.format": FORMAT,
        "myopipe.version": __version__,
        "mlflow.source.git.commit": os.environ.get("DVC_EXP_BASELINE_REV") or _git_commit(root),
        "mlflow.source.name": "myopipe",
        "mlflow.source.type": "LOCAL",
        "mlflow.note.content": headline(result, summary),
    }
    return {name: _text(value) for name, value in tags.items() if value}


def _git_commit(root: Path) -> str:
    try:
        command = ["git", "rev-parse", "--verify", "--quiet", "HEAD"]
        return subprocess.run(command, cwd=root, capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


def _params(result: Result) -> dict[str, str]:
    known = {"dataset": result.dataset, "model": result.model, "split.protocol": result.protocol}
    return dict(_flattened(settings_used(result))) | known


def _flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", _text(value)


def _text(value: Any) -> str:
    """As it would be typed after `-S`."""
    if isinstance(value, list | tuple):
        text = f"[{', '.join(map(_text, value))}]"
    elif value is None or isinstance(value, bool):
        text = json.dumps(value)
    else:
        text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
    return text if len(text) <= LONGEST_VALUE else text[: LONGEST_VALUE - 1] + "…"


def _metrics(result: Result, summary: dict[str, Any], seconds: dict[str, float]) -> Iterator[tuple[str, float, int]]:
    """Rows of name, value and step. The UI makes a section of each prefix that ends in a slash."""
    single = summary | {"leaky_balanced_accuracy": result.leaky_balanced_accuracy}
    single |= {f"seconds/{stage}": value for stage, value in seconds.items()}
    for name, value in single.items():
        if isinstance(value, int | float) and not isinstance(value, bool):
            yield name, float(value), 0
    curves = learning_curves(result)
    several = curves["fold"].nunique() > 1
    for name in curves.drop(columns=["fold", "epoch"]).select_dtypes("number"):
        for fold, epoch, value in zip(curves["fold"], curves["epoch"], curves[name], strict=True):
            yield (f"{name}/fold_{fold}" if several else f"epoch/{name}"), float(value), int(epoch)
