"""Recording a run in MLflow. Whatever goes wrong here, the run's own files are safe."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from myopipe.errors import warn
from myopipe.tracking import uploader
from myopipe.tracking.run_record import current_origin, run_record
from myopipe.tracking.store import describe_failure, tracking_uri

__all__ = ["track_run", "tracking_uri", "warm_up"]

_REMEDY = (
    "The model and the metrics are saved. Once the store is back, `myopipe compare` tracks it, "
    "and so does: dvc repro --force --single-item evaluate"
)
_waiting: dict[tuple[Path, str], "subprocess.Popen[str]"] = {}


def warm_up(root: Path) -> None:
    """Start opening the store in the background. If no `track_run` follows, it is only created."""
    key = (root, tracking_uri(root))
    if key not in _waiting:
        try:
            _waiting[key] = _start_uploader(root)
        except OSError:
            return  # `track_run` will try again, and say why not


def track_run(
    metrics: Path,
    model: Path | None,
    *,
    root: Path,
    tags: Mapping[str, str] = {},
    seconds: Mapping[str, float] = {},
    remedy: str = _REMEDY,
) -> str | None:
    """Return the new run's id, or warn and return None.

    Args:
        metrics: a folder that `write_metrics` has filled.
        model: the folder of the saved model, if there is one.
        root: the folder under which the store is kept, unless MLFLOW_TRACKING_URI names another.
        tags: the user's own.
        seconds: how long each stage took.
        remedy: what the warning ends with.
    """
    try:
        process = _waiting.pop((root, tracking_uri(root)), None) or _start_uploader(root)
        with tempfile.TemporaryDirectory(prefix="myopipe-") as packed, process:
            run = with_model(run_record(metrics, {**tags, **current_origin(root)}, seconds), model, Path(packed))
            output = process.communicate(json.dumps(run) + "\n")[0]
        if not output:
            raise ChildProcessError(f"the process that logs to it ended with status {process.returncode}")
        answer = json.loads(output)
    except Exception as error:
        answer = {"error": describe_failure(root, error)}
    if "error" in answer:
        warn(f"this run was not tracked in {answer['error']}. {remedy}".rstrip())
    return answer.get("run_id")


def with_model(run: dict[str, Any], model: Path | None, folder: Path) -> dict[str, Any]:
    """Add the saved `model` to the artifacts of a `run_record`, packed for MLflow in the empty `folder`."""
    from myopipe.inference.mlflow_model import write_mlflow_model

    if model:
        try:
            write_mlflow_model(model, folder)
            run["artifacts"]["model"] = str(folder)
        except Exception as error:
            warn(f"the model could not be packed for MLflow ({error}), so the run is tracked without it.")
    return run


def _start_uploader(root: Path) -> "subprocess.Popen[str]":
    # The uploader must be this copy of myopipe, which under a queued experiment is not the installed one.
    search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)  # noqa: PTH100
    return subprocess.Popen(
        [sys.executable, "-P", "-m", uploader.__name__, str(root.resolve())],
        cwd=root,
        env=os.environ | {"PYTHONPATH": search_path},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # MLflow's own messages can hold the server's password
        text=True,
    )
