"""MLflow's web interface in this one process, opening on the table of scores."""

import json
import logging
import os
import socket
import warnings
from pathlib import Path
from socketserver import BaseServer
from typing import TYPE_CHECKING, Any

from myopipe.tracking import store
from myopipe.tracking.uploader import VIEW

if TYPE_CHECKING:
    from mlflow import MlflowClient

# A new browser would open on MLflow's pages for language models, which show no runs, beside a chat panel.
_OPENING = """<head><script>
localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] = "true";
if (!location.hash) history.replaceState(null, "", {page});
</script>"""


def make_server(root: Path, listener: socket.socket) -> BaseServer:
    """`mlflow server` would start several processes, each of which takes seconds to import MLflow."""
    os.environ.update(
        # How `mlflow server` tells its workers the store. It also turns on their check of the Host header.
        _MLFLOW_SERVER_FILE_STORE=store.tracking_uri(root),
        _MLFLOW_SERVER_ARTIFACT_ROOT=store.artifacts_uri(root),
        MLFLOW_DISABLE_TELEMETRY="true",
        MLFLOW_ENABLE_AI_GATEWAY="false",
        MLFLOW_MODEL_CATALOG_URI="",  # prices of language models, fetched from the web
    )
    client = store.connect(root)
    from flask import request
    from mlflow.server import app
    from werkzeug import serving

    def open_on_scores(response: Any) -> Any:
        if request.path == "/" and response.status_code in (200, 304):
            page = Path(app.static_folder, "index.html").read_text(encoding="utf-8")
            opening = _OPENING.format(page=json.dumps(_latest_table(client)))
            response.close()
            return app.make_response(page.replace("<head>", opening, 1))
        return response

    app.after_request(open_on_scores)
    logging.getLogger("werkzeug").setLevel(logging.ERROR)  # or it prints every request
    # The page asks for a cloud link to each artifact before it falls back on the file.
    logging.getLogger("mlflow.server.handlers").addFilter(lambda record: "Presigned" not in record.getMessage())
    warnings.filterwarnings("ignore", module="mlflow")
    host, port = listener.getsockname()
    return serving.make_server(host, port, app, threaded=True, fd=listener.fileno())


def _latest_table(client: "MlflowClient") -> str:
    experiments = client.search_experiments(filter_string=f"tags.`myopipe.format` = '{store.FORMAT}'")
    runs = experiments and client.search_runs([each.experiment_id for each in experiments], max_results=1)
    return f"#/experiments/{runs[0].info.experiment_id}/runs?viewStateShareKey={VIEW}" if runs else "#/"
