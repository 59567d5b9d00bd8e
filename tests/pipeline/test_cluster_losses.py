import os
import socket
import subprocess
import sys
import time

import pytest

from myopipe.config.schema import ComputeSettings
from myopipe.errors import MyopipeError
from myopipe.support import cluster
from myopipe.support.parallel import Pool

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start(tmp_path):
    processes = []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def test_losing_the_last_worker_or_the_scheduler_is_said_plainly(start, monkeypatch, capfd):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    pool = Pool(ComputeSettings(scheduler=address))
    worker = ("worker", address, "--nthreads", "2", "--no-nanny")  # so the long task holds up no other
    scheduler = start("scheduler", "--port", str(port))
    first = start(*worker)
    monkeypatch.setattr(cluster, "CONNECT_S", 120)
    monkeypatch.setattr(cluster, "LOOK_EVERY_S", 0.1)

    with pytest.raises(FileNotFoundError):  # a task's own error is no lost connection
        list(pool.map(os.stat, ["not there"], "Failing"))

    outcomes = pool.map(time.sleep, [0, 300], "Sleeping")
    next(outcomes)
    first.kill()
    capfd.readouterr()
    with monkeypatch.context() as patch, pytest.raises(MyopipeError, match="no worker joined"):
        patch.setattr(cluster, "WAIT_FOR_WORKER_S", 0.3)
        next(outcomes)
    assert f"{address} has no worker. Waiting" in capfd.readouterr().out

    start(*worker)
    monkeypatch.setattr(cluster, "CONNECT_S", 2)
    outcomes = pool.map(time.sleep, [0, 300], "Sleeping")
    next(outcomes)
    scheduler.kill()
    with pytest.raises(MyopipeError, match=f"connection to {address} was lost"):
        next(outcomes)
    assert "Traceback" not in capfd.readouterr().err
