import shutil

import pytest
from tracked_runs import make_workspace

from myopipe.tracking import store


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    root = tmp_path_factory.mktemp("empty")
    store.database(root).parent.mkdir(parents=True)
    left_by_a_kill = store.database(root).with_name(".partial-1-mlflow.db")
    left_by_a_kill.write_text("half a database")
    store.connect(root)
    assert not left_by_a_kill.exists()
    return store.database(root)


@pytest.fixture
def root(empty_database, tmp_path, monkeypatch):
    """The current workspace, with an empty store."""
    root = make_workspace(tmp_path / "my workspace")
    store.database(root).parent.mkdir(parents=True)
    shutil.copy(empty_database, store.database(root))
    monkeypatch.chdir(root)
    return root
