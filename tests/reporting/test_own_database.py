import sqlite3
from contextlib import closing

import pytest
from made_up_results import made_up_result
from tracked_runs import track

from myopipe.errors import MyopipeError
from myopipe.tracking import store


def execute(database, statement):
    with closing(sqlite3.connect(database)) as connection, connection:
        return connection.execute(statement).fetchall()


def revision(database):
    return execute(database, "SELECT version_num FROM alembic_version")[0][0]


def test_a_store_of_an_older_mlflow_is_backed_up_and_migrated(root, capsys):
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    run, database = track(made_up_result(), root), store.database(root)
    newest = revision(database)
    command.downgrade(_get_alembic_config(store.tracking_uri(root)), "-1")
    older = revision(database)
    client = store.connect(root)
    assert (revision(database), client.get_run(run).info.status) == (newest, "FINISHED")
    backup = database.with_name(f"backup-{older}.db")
    assert (revision(backup), execute(backup, "SELECT run_uuid FROM runs")) == (older, [(run,)])
    assert str(backup) in capsys.readouterr().err


def test_a_store_of_a_newer_mlflow_is_left_as_it_is(root):
    database = store.database(root)
    execute(database, "UPDATE alembic_version SET version_num = 'of_the_future'")
    before = database.read_bytes()
    with pytest.raises(MyopipeError, match=r"newer MLflow.*pip install --upgrade mlflow"):
        store.connect(root)
    assert database.read_bytes() == before
