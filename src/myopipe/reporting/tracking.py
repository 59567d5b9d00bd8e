"""Recording a run in MLflow."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from myopipe.errors import warn
from myopipe.evaluation.result import Result


def tracking_uri(root: Path) -> str:
    return (
        os.environ.get("MLFLOW_TRACKING_URI")
        or f"sqlite:///{root.resolve().as_posix()}/.myopipe/mlflow/mlflow.db"
    )


def warm_up(root: Path) -> None:
    """Start what is slow about tracking, so that it overlaps with other work."""


def log_run(
    result: Result,
    summary: dict[str, Any],
    metrics_folder: Path,
    *,
    root: Path,
    tags: dict[str, str],
    seconds: dict[str, float],
    log_model: Callable[[Path], None] | None,
) -> str | None:
    try:
        from mlflow import MlflowClient

        store = root.resolve() / ".myopipe" / "mlflow"
        store.mkdir(parents=True, exist_ok=True)
        client = MlflowClient(tracking_uri(root))
        found = client.get_experiment_by_name(result.dataset)
        experiment = (
            found.experiment_id
            if found
            else client.create_experiment(result.dataset, (store / "artifacts").as_uri())
        )
        run = client.create_run(
            experiment, tags=tags, run_name=f"{result.model} · {result.protocol}"
        ).info.run_id
        client.log_metric(run, "balanced_accuracy", summary["balanced_accuracy"])
        client.log_artifact(run, str(metrics_folder / "report.html"))
        if log_model:
            with tempfile.TemporaryDirectory() as folder:
                log_model(Path(folder))
                client.log_artifacts(run, folder, "model")
        client.set_terminated(run)
    except Exception as error:
        warn(f"the run was not tracked ({type(error).__name__}).")
        return None
    return run
