"""`myopipe ui`"""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from myopipe.errors import MyopipeError
from myopipe.reporting import store
from myopipe.reporting.uploader import VIEW
from myopipe.workspace import find_root

if TYPE_CHECKING:
    from mlflow import MlflowClient

HOST = "127.0.0.1"
_SERVER_SETTINGS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",  # prices of language models, fetched from the web
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",  # several more processes, for language models too
}


def ui(port: Annotated[int, typer.Option(min=1, max=65535)] = 5000) -> None:
    """Serve the tracked runs in MLflow's web interface, to this computer only."""
    root = find_root()
    uri = store.tracking_uri(root)
    if uri.startswith("http"):
        print(f"MLFLOW_TRACKING_URI sends runs to a server. Open {store.without_credentials(uri)}")
        return
    if _is_listening(port):
        raise MyopipeError(f"port {port} is in use. Stop what uses it, or choose another with --port.")
    try:
        pages = _pages(store.connect(root))
    except Exception as error:  # of MLflow or its database
        raise MyopipeError(f"cannot open {store.describe_failure(root, error)}.") from None

    command = [sys.executable, "-P", "-m", "mlflow", "server", "--host", HOST, "--port", str(port)]
    command += [
        "--workers",
        "1",
        "--no-serve-artifacts",
        "--default-artifact-root",
        store.artifacts_uri(root),
    ]
    command += ["--uvicorn-opts", "--log-level warning"]
    # In the environment, where a database's password is not on show in the list of processes.
    environment = os.environ | _SERVER_SETTINGS | {"MLFLOW_BACKEND_STORE_URI": uri}
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print("Starting MLflow…", flush=True)
    with subprocess.Popen(command, cwd=root, env=environment) as server:
        try:
            while server.poll() is None and not _is_listening(port):
                time.sleep(0.2)
            if server.poll() is None:
                for name, page in pages.items():
                    print(f"{name}: http://{HOST}:{port}/{page}")
                print("Press Ctrl-C to stop.", flush=True)
            status = server.wait()
        except KeyboardInterrupt:
            _stop(server.pid)
            return
    if status:
        raise MyopipeError(f"the MLflow server ended with status {status}; its messages are above.")


def _pages(client: "MlflowClient") -> dict[str, str]:
    """For each dataset, the page with its table of scores."""
    pages = {
        experiment.name: f"#/experiments/{experiment.experiment_id}/runs?viewStateShareKey={VIEW}"
        for experiment in client.search_experiments(order_by=["name"])
        if "myopipe.format" in experiment.tags
    }
    return pages or {"No runs yet": ""}


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex((HOST, port)) == 0


def _stop(pid: int) -> None:
    """MLflow's launcher would leave its web server running."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        launcher = psutil.Process(pid)
        servers = launcher.children(recursive=True)
        for server in servers:
            with suppress(psutil.NoSuchProcess):
                server.terminate()
        with suppress(psutil.TimeoutExpired):
            launcher.wait(5 if servers else 0)
        launcher.kill()
