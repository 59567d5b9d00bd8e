"""`myopipe ui`"""

import socket
from contextlib import chdir, suppress
from typing import Annotated

import typer

from myopipe.errors import MyopipeError, warn
from myopipe.workspace.paths import find_root

HOST = "127.0.0.1"


def ui(port: Annotated[int, typer.Option(min=1, max=65535, help="The port to serve on.")] = 5000) -> None:
    """Serve the tracked runs in MLflow's web interface, to this computer only."""
    root = find_root()
    from myopipe.cli.common.tracked import open_store
    from myopipe.tracking import store, web

    uri = store.tracking_uri(root)
    if uri.startswith("http"):
        try:
            open_store(root)
        except MyopipeError as error:
            warn(str(error))
        print(f"MLFLOW_TRACKING_URI sends runs to a server. Open {store.without_credentials(uri)}")
        return
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0].lower()
        raise MyopipeError(f"cannot serve on port {port}: {cause}. Choose another with --port.") from None
    with listener, chdir(root):  # logged models have paths from there
        print("Starting MLflow…", flush=True)
        web.configure(root)
        open_store(root)
        try:
            server = web.make_server(root, listener)
        except Exception as error:  # of MLflow or its database
            raise MyopipeError(f"cannot open {store.describe_failure(root, error)}.") from None
        print(f"Open http://{HOST}:{port}  (Ctrl-C stops it)", flush=True)
        with suppress(KeyboardInterrupt):
            if server:
                server.serve_forever()
            else:
                listener.close()
                web.run_mlflow_server(root, HOST, port)
