"""Recording a run in MLflow. Whatever goes wrong here, the run's own files are safe."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from myopipe.errors import warn
from myopipe.tracking import uploader
from myopipe.tracking.store import describe_failure, tracking_uri

if TYPE_CHECKING:  # so that `warm_up` can be called before pandas is imported
    from myopipe.evaluation.result import Result

__all__ = ["log_run", "tracking_uri", "warm_up"]

_waiting: dict[tuple[Path, str], "subprocess.Popen[str]"] = {}


def warm_up(root: Path) -> None:
    """Start opening the store in the background. If no `log_run` follows, it is only created."""
    key = (root, tracking_uri(root))
    if key not in _waiting:
        try:
            _waiting[key] = _start_uploader(root)
        except OSError:
            return  # `log_run` will try again, and say why not


def log_run(
    result: "Result",
    summary: dict[str, Any],
    metrics_folder: Path,
    *,
    root: Path,
    tags: dict[str, str],
    seconds: dict[str, float],
    log_model: Callable[[Path], None] | None,
) -> str | None:
    """Return the new run's id, or warn and return None. `log_model` fills a folder with an MLflow model."""
    from myopipe.tracking.run_record import run_record

    try:
        process = _waiting.pop((root, tracking_uri(root)), None) or _start_uploader(root)
        with tempfile.TemporaryDirectory(prefix="myopipe-") as model, process:
            run = run_record(result, summary, metrics_folder, root, tags, seconds)
            if log_model and _fill(Path(model), log_model):
                run["artifacts"]["model"] = model
            output = process.communicate(json.dumps(run) + "\n")[0]
        if not output:
            raise ChildProcessError(f"the process that logs to it ended with status {process.returncode}")
        answer = json.loads(output)
    except Exception as error:
        answer = {"error": describe_failure(root, error)}
    if "error" in answer:
        warn(
            f"this run was not tracked in {answer['error']}. The model and the metrics are saved. "
            "To track it once the store is back, run: dvc repro --force --single-item evaluate"
        )
    return answer.get("run_id")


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


def _fill(folder: Path, log_model: Callable[[Path], None]) -> bool:
    try:
        log_model(folder)
    except Exception as error:
        warn(f"the model could not be packed for MLflow ({error}), so the run is tracked without it.")
        return False
    return True
