"""Keeping the workspace's own SQLite store usable: creating it, migrating it, and following a move."""

import os
import re
import sqlite3
import subprocess
import sys
import tempfile
import zlib
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from myopipe.errors import MyopipeError
from myopipe.support.files import atomic

FOLDER = ".myopipe/mlflow"  # within a workspace


def sqlite_uri(path: Path) -> str:
    if re.search("[%?]", str(path)):  # how these are quoted depends on SQLAlchemy's version
        from sqlalchemy import URL

        return URL.create("sqlite", database=path.as_posix()).render_as_string()
    return f"sqlite:///{path.as_posix()}"


def prepare(database: Path) -> None:
    """Make the file `database` one that the installed MLflow can open. The caller holds its lock."""
    for abandoned in database.parent.glob(".partial-*"):
        abandoned.unlink()
    if not database.exists():
        _create(database)
    with closing(sqlite3.connect(database)) as connection:
        if connection.execute("PRAGMA user_version").fetchone()[0] != _stamp(connection):
            _migrate(connection, database)
            _mark_as_checked(connection)
        _follow_move(connection, database)


def _revision(connection: sqlite3.Connection) -> str:
    with suppress(sqlite3.OperationalError, TypeError):
        return connection.execute("SELECT version_num FROM alembic_version").fetchone()[0]
    return "unknown"


def _stamp(connection: sqlite3.Connection) -> int:
    """Stands for this MLflow with this layout of tables. Asking MLflow whether they fit takes seconds."""
    import mlflow

    return zlib.crc32(f"{mlflow.__version__} {_revision(connection)}".encode()) >> 1


def _mark_as_checked(connection: sqlite3.Connection) -> None:
    connection.execute(f"PRAGMA user_version = {_stamp(connection)}")


def _create(database: Path) -> None:
    """Build the tables aside, since MLflow cannot recover from a migration that was cut short."""
    from mlflow import MlflowClient
    from sqlalchemy import Engine, event

    def skip_syncs(connection: Any, _: Any) -> None:
        """Hundreds of small commits would each wait for the disk. One sync at the end is enough."""
        connection.executescript("PRAGMA synchronous = OFF; PRAGMA journal_mode = MEMORY;")
        opened.append(connection)

    opened: list[sqlite3.Connection] = []
    with atomic(database) as partial:
        event.listen(Engine, "connect", skip_syncs)
        try:
            MlflowClient(sqlite_uri(partial))
        finally:
            event.remove(Engine, "connect", skip_syncs)
            for connection in opened:  # Windows cannot rename an open file
                connection.close()
        with closing(sqlite3.connect(partial)) as connection:
            _mark_as_checked(connection)
        with partial.open("r+b") as file:
            os.fsync(file.fileno())


def _migrate(connection: sqlite3.Connection, database: Path) -> None:
    """MLflow upgrades a copy. If that changes it, the old tables are backed up and then replaced in one step."""
    with tempfile.TemporaryDirectory(prefix="myopipe-") as folder:
        copy = Path(folder, database.name)
        _copy(connection, copy)
        command = [sys.executable, "-P", "-m", "mlflow", "db", "upgrade", sqlite_uri(copy)]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
        if "Can't locate revision" in done.stderr:
            raise MyopipeError("a newer MLflow has written it. Upgrade with `pip install --upgrade mlflow`")
        if done.returncode:
            cause = next((line for line in reversed(done.stderr.splitlines()) if "Error" in line), "no reason given")
            raise MyopipeError(
                f"MLflow cannot migrate it, so it is left as it was ({cause[:200]}). "
                "Install the MLflow that wrote it, or move its folder away to start a new store"
            )
        with closing(sqlite3.connect(copy)) as upgraded:
            if _revision(upgraded) != _revision(connection):
                backup = database.with_name(f"backup-{_revision(connection)}.db")
                with atomic(backup) as partial:
                    _copy(connection, partial)
                upgraded.backup(connection)
                print(f"Migrated the MLflow store for this version of MLflow. Its backup is {backup}", file=sys.stderr)


def _copy(connection: sqlite3.Connection, target: Path) -> None:
    with closing(sqlite3.connect(target)) as copy:
        connection.backup(copy)


def _follow_move(connection: sqlite3.Connection, database: Path) -> None:
    """MLflow records absolute paths, which go stale when a workspace is moved or copied."""
    marker, here = f"/{FOLDER}/artifacts/", database.with_name("artifacts").as_uri() + "/"
    for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
        _update(
            connection,
            f"UPDATE {table} SET {column} = :here || substr({column}, instr({column}, :marker) + :length) "
            f"WHERE instr({column}, :marker) > 0 AND instr({column}, :here) != 1",
            {"here": here, "marker": marker, "length": len(marker)},
        )


def locate_model_relatively(database: Path, model_id: str, model_uri: str) -> None:
    """Point a logged model at a run's artifact `model_uri`, by its path from the workspace."""
    location = model_uri[model_uri.rindex(f"/{FOLDER}/artifacts/") + 1 :]
    with closing(sqlite3.connect(database)) as connection:
        statement = "UPDATE logged_models SET artifact_location = :location WHERE model_id = :id"
        _update(connection, statement, {"location": location, "id": model_id})


def _update(connection: sqlite3.Connection, statement: str, values: dict[str, Any]) -> None:
    """MLflow has no call that changes a location. Should it rename its tables, a store just cannot be moved."""
    with suppress(sqlite3.OperationalError), connection:
        connection.execute(statement, values)
