"""Where runs are tracked, and opening that store safely. MLflow is imported only once it is needed."""

import os
import re
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from myopipe.errors import MyopipeError
from myopipe.support.files import atomic

if TYPE_CHECKING:
    from mlflow import MlflowClient

FORMAT = "1"  # of a run's tags and artifacts
ANSWER_WITHIN_S = 5
LOCK_WITHIN_S = 300
# Unless told otherwise, MLflow retries a dead server for four minutes and narrates what it does.
_QUICK_AND_QUIET = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}


def database(root: Path) -> Path:
    return root.resolve() / ".myopipe" / "mlflow" / "mlflow.db"


def artifacts_uri(root: Path) -> str:
    return database(root).with_name("artifacts").as_uri()


def tracking_uri(root: Path) -> str:
    """MLFLOW_TRACKING_URI if it is set, or else the workspace's own SQLite file."""
    uri = os.environ.get("MLFLOW_TRACKING_URI")
    if not uri:
        return _sqlite_uri(database(root))
    path = uri.removeprefix("sqlite:///")
    if path != uri and not Path(path).is_absolute():  # or it would vanish with a queued run's folder
        return f"{_sqlite_uri(root.resolve())}/{path}"
    return uri


def is_own(root: Path) -> bool:
    return tracking_uri(root) == _sqlite_uri(database(root))


def without_credentials(uri: str) -> str:
    return re.sub(r"^([\w+]+://)?.*@", r"\1", uri, flags=re.DOTALL).partition("?")[0]


def describe_failure(root: Path, error: BaseException) -> str:
    """One line on the store and what went wrong, which never holds a password."""
    uri = tracking_uri(root)
    place = str(database(root)) if is_own(root) else without_credentials(uri)
    cause = " ".join(str(error).split())
    if re.search("refused|NameResolution|translate host name", cause):
        cause = "it cannot be reached"
    elif not is_own(root) and place != uri and not isinstance(error, MyopipeError):
        cause = str(getattr(error, "error_code", ""))  # libraries quote the address, whole or in pieces
    return f"the MLflow store at {place}: {cause[:400].rstrip('.') or type(error).__name__}"


def connect(root: Path) -> "MlflowClient":
    """A client of a store that answers. The workspace's own is created if need be."""
    for name, value in _QUICK_AND_QUIET.items():
        os.environ.setdefault(name, value)
    import sqlalchemy
    from mlflow import MlflowClient

    uri = tracking_uri(root)
    if is_own(root):
        with exclusive(root):
            if not database(root).exists():
                _create(database(root))
            _follow_move(root)
    elif uri.startswith(("postgresql", "mysql", "mssql")):
        promptly(lambda: sqlalchemy.create_engine(uri).connect().close())
    client = MlflowClient(uri)
    if uri.startswith("http"):
        promptly(lambda: client.search_experiments(max_results=1))
    return client


@contextmanager
def exclusive(root: Path) -> Iterator[None]:
    """Take turns at the workspace's own store: SQLite fails a writer that has waited a few seconds."""
    if not is_own(root):
        yield
        return
    from filelock import FileLock

    database(root).parent.mkdir(parents=True, exist_ok=True)
    with FileLock(database(root).with_suffix(".lock"), timeout=LOCK_WITHIN_S):
        yield


def promptly(request: Callable[[], object]) -> None:
    """Make a small request, and give up on a server that neither answers nor refuses."""
    errors: list[Exception] = []

    def attempt() -> None:
        try:
            request()
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(ANSWER_WITHIN_S)
    if thread.is_alive():
        raise MyopipeError(f"it did not answer within {ANSWER_WITHIN_S} s")
    if errors:
        raise errors[0]


def _sqlite_uri(path: Path) -> str:
    if re.search("[%?]", str(path)):  # how these are quoted depends on SQLAlchemy's version
        from sqlalchemy import URL

        return URL.create("sqlite", database=path.as_posix()).render_as_string()
    return f"sqlite:///{path.as_posix()}"


def _create(target: Path) -> None:
    """Build the tables aside, since MLflow cannot recover from a migration that was cut short."""
    from mlflow import MlflowClient
    from sqlalchemy import Engine, event

    def skip_syncs(connection: Any, _: Any) -> None:
        """Hundreds of small commits would each wait for the disk. One sync at the end is enough."""
        connection.executescript("PRAGMA synchronous = OFF; PRAGMA journal_mode = MEMORY;")
        opened.append(connection)

    for abandoned in target.parent.glob(".partial-*"):
        abandoned.unlink()
    opened: list[sqlite3.Connection] = []
    with atomic(target) as partial:
        event.listen(Engine, "connect", skip_syncs)
        try:
            MlflowClient(_sqlite_uri(partial))
        finally:
            event.remove(Engine, "connect", skip_syncs)
            for connection in opened:  # Windows cannot rename an open file
                connection.close()
        with partial.open("r+b") as file:
            os.fsync(file.fileno())


def _follow_move(root: Path) -> None:
    """MLflow records absolute paths, which go stale when a workspace is moved or copied."""
    marker = "/.myopipe/mlflow/artifacts/"
    with closing(sqlite3.connect(database(root))) as connection, connection:
        for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
            connection.execute(
                f"UPDATE {table} "
                f"SET {column} = :here || substr({column}, instr({column}, :marker) + :length) "
                f"WHERE instr({column}, :marker) > 0 AND instr({column}, :here) != 1",
                {"here": artifacts_uri(root) + "/", "marker": marker, "length": len(marker)},
            )
