"""The process that talks to MLflow: `python -m myopipe.tracking.uploader ROOT`.

Importing MLflow and opening its store take seconds, which a process of its own spends while the stage
predicts and draws. It reads one run as a line of JSON on standard input, and answers on standard output.
"""

import gc
import itertools
import json
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from myopipe.support.names import folder_name
from myopipe.tracking import own_database, store

if TYPE_CHECKING:
    from mlflow import MlflowClient

VIEW = "scores"
_VIEW_COLUMNS = (
    "params.`segment.window_ms`",
    *(f"metrics.`{name}`" for name in ("balanced_accuracy", "interval_low", "interval_high", "macro_f1")),
    *(f"metrics.`{name}`" for name in ("r2", "mae")),
    "tags.`given`",
    "tags.`dvc_experiment`",
)
_EXPERIMENT_TAGS = {
    "myopipe.format": store.FORMAT,
    "mlflow.experimentKind": "custom_model_development",  # as opposed to work on language models
    # The table hides every metric until a view names some.
    f"mlflow.sharedViewState.{VIEW}": json.dumps(
        {"name": "Scores", "createdAt": 0, "state": json.dumps({"selectedColumns": _VIEW_COLUMNS})}
    ),
}


def upload(client: "MlflowClient", root: Path, run: dict[str, Any], time_s: float | None = None) -> str:
    """Log a `run_record`, made now or at `time_s`. Call it within `store.exclusive`. Only a whole run is FINISHED."""
    from mlflow.entities import Metric, Param

    time_ms = round((time_s or time.time()) * 1000)
    experiment = _experiment(client, root, run["experiment"])
    info = client.create_run(experiment, time_ms, run["tags"], run["name"]).info
    try:
        client.log_batch(
            info.run_id,
            metrics=[Metric(name, value, time_ms, step) for name, value, step in run["metrics"]],
            params=[Param(name, value) for name, value in run["params"].items()],
            synchronous=True,
        )
        for name, path in run["artifacts"].items():
            if Path(path).is_dir():
                client.log_artifacts(info.run_id, path, name)
            else:
                client.log_artifact(info.run_id, path)
        if "model" in run["artifacts"] and store.is_own(root):
            _add_movable_model(client, root, info)
        client.set_terminated(info.run_id, end_time=time_ms if time_s else None)
    except BaseException as error:
        status = "KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED"
        with suppress(Exception):
            store.promptly(lambda: client.set_terminated(info.run_id, status))
        raise
    return info.run_id


def _add_movable_model(client: "MlflowClient", root: Path, run: Any) -> None:
    """MLflow looks for runs:/<id>/model among the run's artifacts, and in the run's logged model of that name.

    The first has a full path, which works from any folder. The second gets one from the workspace, which works
    after a move, before any command of ours has corrected the first.
    """
    with suppress(Exception):  # the run is whole without it
        model = client.create_logged_model(run.experiment_id, "model", source_run_id=run.run_id)
        own_database.locate_model_relatively(store.database(root), model.model_id, f"{run.artifact_uri}/model")
        client.finalize_logged_model(model.model_id, "READY")


def _experiment(client: "MlflowClient", root: Path, dataset: str) -> str:
    """A deleted experiment keeps its name, and restoring it would bring back its runs, so count on."""
    from mlflow.exceptions import MlflowException

    for number in itertools.count(1):
        name = dataset if number == 1 else f"{dataset} ({number})"
        experiment = client.get_experiment_by_name(name)
        if experiment is None:
            location = f"{store.artifacts_uri(root)}/{folder_name(name)}" if store.is_own(root) else None
            try:
                return client.create_experiment(name, location, _EXPERIMENT_TAGS)
            except MlflowException:
                experiment = client.get_experiment_by_name(name)  # another machine may have been quicker
                if experiment is None:
                    raise
        if experiment.lifecycle_stage == "active":
            break
    return experiment.experiment_id


def _connect(root: Path) -> "MlflowClient":
    """MLflow imports these libraries if it finds them, which takes a quarter of its start, but logs without them."""
    hidden = {"pandas", "pyarrow", "scipy"} - sys.modules.keys() if store.is_own(root) else set()
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        with suppress(ImportError):
            return store.connect(root)
    finally:
        for name in hidden:
            del sys.modules[name]
    return store.connect(root)


def main(root: Path) -> None:
    gc.disable()  # nearly all that this process allocates is modules, which live until it ends
    answers, sys.stdout = sys.stdout, sys.stderr
    answer = {}
    try:
        client = _connect(root)
        request = sys.stdin.readline()  # not to the end: forked workers may hold the pipe open
        if request:
            with store.exclusive(root):
                answer["run_id"] = upload(client, root, json.loads(request))
    except Exception as error:
        answer["error"] = store.describe_failure(root, error)
    print(json.dumps(answer), file=answers, flush=True)
    os._exit(0)  # tearing MLflow down would keep the stage waiting


if __name__ == "__main__":
    main(Path(sys.argv[1]))
