import socket
import subprocess
import sys

import pandas as pd
import pytest
from workspaces import own_data, result_of, run_stages

from myopipe.errors import MyopipeError

# Dies in the middle of saving a fold, the first time that any worker gets that far.
KILL_ONCE = """
import os, pathlib
from myopipe.models.classical.lda import Lda
def dying(self, folder, save=Lda.save):
    save(self, folder)
    try:
        pathlib.Path("killed").touch(exist_ok=False)
    except FileExistsError:
        return
    os._exit(9)
Lda.save = dying
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def cluster(tmp_path):
    from distributed import Client

    (tmp_path / "kill_once.py").write_text(KILL_ONCE)
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    address = f"tcp://127.0.0.1:{port}"
    worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny", "--preload", "kill_once.py"]
    commands = [[*dask, "scheduler", "--port", str(port), *local], worker, worker]
    processes = [subprocess.Popen(command, cwd=tmp_path) for command in commands]
    try:
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_predicts_as_a_local_run_does_though_a_worker_is_killed(cluster, recordings, tmp_path):
    address, workers = cluster
    overrides = own_data(recordings) | {"split.test": "auto"}
    local, remote = run_stages(tmp_path / "local", overrides), tmp_path / "remote"
    remote = run_stages(remote, overrides | {"compute.scheduler": address})
    pd.testing.assert_frame_equal(result_of(remote).predictions, result_of(local).predictions, check_exact=True)
    assert sorted(worker.poll() or 0 for worker in workers) == [0, 9]


def test_a_scheduler_that_is_not_there_gets_a_clear_error(recordings, tmp_path, monkeypatch):
    monkeypatch.setattr("myopipe.support.cluster.CONNECT_S", 0.3)
    with pytest.raises(MyopipeError, match=r"compute\.scheduler: no Dask cluster"):
        run_stages(tmp_path, own_data(recordings) | {"compute.scheduler": f"tcp://127.0.0.1:{free_port()}"})
