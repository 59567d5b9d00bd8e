"""`dvc repro` on fingers10 with an empty cache, against a plain LibEMG script that does the same job.

Both start from the archives, filter, cut the same windows, take the Hudgins features, and fit LDA for each
subject on trials 1 to 4. Ours also audits, calibrates, saves the models, reports and tracks.
"""

import os
import statistics
import subprocess
import time
from pathlib import Path

import libemg_env
from measure import print_header, print_row
from scratch import new_workspace, require_mirror, start_repro

from myopipe.support.files import read_json

RUNS = 3


def ours() -> tuple[float, float]:
    with new_workspace({"dataset": "fingers10", "featurize.features": ["hudgins"]}) as workspace:
        began = time.perf_counter()
        assert start_repro(workspace).wait() == 0
        return time.perf_counter() - began, read_json(workspace.metrics / "summary.json")["balanced_accuracy"]


def theirs() -> tuple[float, float]:
    archives = Path(os.environ["MYOPIPE_MIRROR"], "fingers10")
    command = [libemg_env.python(), Path(__file__).with_name("whole_run_libemg.py"), archives]
    began = time.perf_counter()
    score = float(subprocess.check_output(command, text=True).split()[-1])
    return time.perf_counter() - began, score


if __name__ == "__main__":
    require_mirror()
    (our_s, our_score), (their_s, their_score) = (
        map(statistics.median, zip(*(side() for _ in range(RUNS)), strict=True)) for side in (ours, theirs)
    )
    assert abs(our_score - their_score) < 0.03, f"not the same job: {our_score:.3f} against {their_score:.3f}"
    print_header()
    print_row("`dvc repro`, `fingers10`, `lda`, empty cache", our_s, "a plain LibEMG script", their_s, 1)
    print(f"\nBalanced accuracy: ours {our_score:.3f}, LibEMG's {their_score:.3f}")
