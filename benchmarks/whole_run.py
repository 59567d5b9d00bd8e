"""`dvc repro` and `myopipe.evaluate` on fingers10 with an empty cache, against a plain LibEMG script.

Each starts a new process from the archives, filters, cuts the same windows, takes the Hudgins features, and fits LDA
for each subject on trials 1 to 4. Ours also audit and calibrate, and `dvc repro` saves the models, reports and tracks.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import libemg_env
import numpy as np
from measure import print_header, print_row
from scratch import new_workspace, require_mirror, start_repro

from myopipe.support.files import read_json

RUNS = 3
EVALUATE = """
import myopipe
result = myopipe.evaluate(myopipe.load_dataset("fingers10"), "lda", settings={"featurize.features": ["hudgins"]})
print(result.summary["balanced_accuracy"])
"""


def repro() -> tuple[float, float]:
    with new_workspace({"dataset": "fingers10", "featurize.features": ["hudgins"]}) as workspace:
        began = time.perf_counter()
        assert start_repro(workspace).wait() == 0
        return time.perf_counter() - began, read_json(workspace.metrics / "summary.json")["balanced_accuracy"]


def evaluate() -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as cache:
        return timed([sys.executable, "-c", EVALUATE], MYOPIPE_CACHE=cache)


def libemg() -> tuple[float, float]:
    archives = Path(os.environ["MYOPIPE_MIRROR"], "fingers10")
    return timed([libemg_env.python(), Path(__file__).with_name("whole_run_libemg.py"), archives])


def timed(command: list, **environment: str) -> tuple[float, float]:
    """The seconds that a command takes, and the score that it prints last."""
    began = time.perf_counter()
    output = subprocess.check_output(command, text=True, env=os.environ | environment)
    return time.perf_counter() - began, float(output.split()[-1])


if __name__ == "__main__":
    require_mirror()
    libemg_env.python()  # installing is not timed
    rounds = [[side() for side in (libemg, repro, evaluate)] for _ in range(RUNS)]
    (their_s, *our_s), scores = np.median(rounds, axis=0).T
    assert np.ptp(scores) < 0.03, f"not the same job: {scores}"
    print_header()
    for work, seconds in zip(("`dvc repro`", "`myopipe.evaluate`"), our_s, strict=True):
        print_row(f"{work}, `fingers10`, `lda`", seconds, "a plain LibEMG script", their_s)
    print("\nBalanced accuracy: LibEMG {:.3f}, `dvc repro` {:.3f}, `myopipe.evaluate` {:.3f}".format(*scores))
