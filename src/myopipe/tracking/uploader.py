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
from myopipe.tracking import store

if TYPE_CHECKING:
    from mlflow import MlflowClient

VIEW = "scores"
_VIEW_COLUMNS = (
    "params.`segment.window_ms`",
    *(f"metrics.`{name}`" for name in ("balanced_accuracy", "interval_low", "interval_high", "macro_f1")),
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


def upload(client: "MlflowClient", root: Path, run: dict[str, Any]) -> str:
    """Only a run that is complete gets the status FINISHED."""
    from mlflow.entities import Metric, Param

    now = round(time.time() * 1000)
    with store.exclusive(root):
        experiment = _experiment(client, root, run["experiment"])
        run_id: str = client.create_run(experiment, tags=run["tags"], run_name=run["name"]).info.run_id
        try:
            client.log_batch(
                run_id,
                metrics=[Metric(name, value, now, step) for name, value, step in run["metrics"]],
                params=[Param(name, value) for name, value in run["params"].items()],
                synchronous=True,
            )
            for name, path in run["artifacts"].items():
                if Path(path).is_dir():
                    client.log_artifacts(run_id, path, name)
                else:
                    client.log_artifact(run_id, path)
            client.set_terminated(run_id)
        except BaseException as error:
            status = "KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED"
            with suppress(Exception):
                store.promptly(lambda: client.set_terminated(run_id, status))
            raise
    return run_id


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


def main(root: Path) -> None:
    gc.disable()  # nearly all that this process allocates is modules, which live until it ends
    answers, sys.stdout = sys.stdout, sys.stderr
    try:
        client = store.connect(root)
        request = sys.stdin.readline()  # not to the end: forked workers may hold the pipe open
        answer = {"run_id": upload(client, root, json.loads(request))} if request else {}
    except Exception as error:
        answer = {"error": store.describe_failure(root, error)}
    print(json.dumps(answer), file=answers, flush=True)
    os._exit(0)  # tearing MLflow down would keep the stage waiting


if __name__ == "__main__":
    main(Path(sys.argv[1]))
