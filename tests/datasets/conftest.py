import socket

import pytest
from dataset_helpers import read_dataset


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """No test here can reach a dataset's real address, even if the code under test is wrong."""
    look_up = socket.getaddrinfo

    def guarded(host, *args, **options):
        if host != "127.0.0.1":
            pytest.fail(f"tried to reach {host}")
        return look_up(host, *args, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("no_proxy", "*")  # a proxy on loopback would lead out
    monkeypatch.setenv("MYOPIPE_OFFLINE", "1")
    monkeypatch.delenv("MYOPIPE_MIRROR", raising=False)


@pytest.fixture
def own_mirror(tmp_path, monkeypatch):
    (tmp_path / "mirror").mkdir()
    monkeypatch.setenv("MYOPIPE_MIRROR", str(tmp_path / "mirror"))
    return tmp_path / "mirror"


@pytest.fixture
def real(mirror, tmp_path, monkeypatch):
    """Read a dataset from the real files."""
    monkeypatch.setenv("MYOPIPE_MIRROR", str(mirror))
    return lambda name, **data: {each.name: each for each in read_dataset(name, tmp_path, **data)}
