"""MLflow's web interface, if possible in this one process and opening on the table of scores."""

import json
import logging
import os
import socket
import subprocess
import sys
import warnings
from pathlib import Path
from socketserver import BaseServer
from typing import TYPE_CHECKING, Any

from myopipe.errors import MyopipeError
from myopipe.tracking import store
from myopipe.tracking.uploader import VIEW

if TYPE_CHECKING:
    from mlflow import MlflowClient

# How `mlflow server` tells its workers the store. It also turns on their check of the Host header.
_STORE_VARIABLE = "_MLFLOW_SERVER_FILE_STORE"
# A new browser would open on MLflow's pages for language models, which show no runs, beside a chat panel.
_OPENING = """<head><script>
localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] = "true";
if (!location.hash) history.replaceState(null, "", {page});
</script>"""


def configure(root: Path) -> None:
    """Set what MLflow reads when it is imported."""
    os.environ.update(
        {
            _STORE_VARIABLE: store.tracking_uri(root),
            "_MLFLOW_SERVER_ARTIFACT_ROOT": store.artifacts_uri(root),
            "MLFLOW_DISABLE_TELEMETRY": "true",
            "MLFLOW_ENABLE_AI_GATEWAY": "false",
            "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",  # several more processes, for judging language models
            "MLFLOW_MODEL_CATALOG_URI": "",  # prices of language models, fetched from the web
        }
    )


def run_mlflow_server(root: Path, host: str, port: int) -> None:
    """The public way. It starts several processes, each of which takes seconds to import MLflow."""
    options = ["--host", host, "--port", str(port), "--workers", "1", "--no-serve-artifacts"]
    options += ["--default-artifact-root", store.artifacts_uri(root)]
    # On the command line, other users of this computer could read a password in the address.
    environment = os.environ | {"MLFLOW_BACKEND_STORE_URI": store.tracking_uri(root)}
    if subprocess.run([sys.executable, "-P", "-m", "mlflow", "server", *options], env=environment).returncode:
        raise MyopipeError("`mlflow server` failed; its reason is above.")


def make_server(root: Path, listener: socket.socket) -> BaseServer | None:
    """Call `configure` first. This leans on MLflow's insides, and gives None if they are not as expected."""
    client = store.connect(root)
    try:
        from flask import request
        from mlflow.server import BACKEND_STORE_URI_ENV_VAR, app
        from werkzeug import serving

        page = Path(app.static_folder, "index.html").read_text(encoding="utf-8")
    except (ImportError, AttributeError, TypeError, OSError):
        return None

    def open_on_scores(response: Any) -> Any:
        if request.path == "/" and response.status_code in (200, 304):
            opening = _OPENING.format(page=json.dumps(_latest_table(client)))
            response.close()
            return app.make_response(page.replace("<head>", opening, 1))
        return response

    app.after_request(open_on_scores)
    logging.getLogger("werkzeug").setLevel(logging.ERROR)  # or it prints every request
    # The page asks for a cloud link to each artifact before it falls back on the file.
    logging.getLogger("mlflow.server.handlers").addFilter(lambda record: "Presigned" not in record.getMessage())
    warnings.filterwarnings("ignore", module="mlflow")
    logging.getLogger("mlflow.server.security").setLevel(logging.ERROR)
    if BACKEND_STORE_URI_ENV_VAR != _STORE_VARIABLE or not _checks_host(app):
        return None
    host, port = listener.getsockname()
    return serving.make_server(host, port, app, threaded=True, fd=listener.fileno())


def _checks_host(app: Any) -> bool:
    """Whether a page from elsewhere is kept from reading the runs. The request never leaves this process."""
    return app.test_client().get("/", headers={"Host": "elsewhere.invalid"}).status_code == 403


def _latest_table(client: "MlflowClient") -> str:
    experiments = client.search_experiments(filter_string=f"tags.`myopipe.format` = '{store.FORMAT}'")
    runs = experiments and client.search_runs([each.experiment_id for each in experiments], max_results=1)
    return f"#/experiments/{runs[0].info.experiment_id}/runs?viewStateShareKey={VIEW}" if runs else "#/"
