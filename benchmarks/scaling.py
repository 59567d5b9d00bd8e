"""Time and peak memory of `dvc repro` with `lda` on generated putEMG files of 0.5 GB and of 5 GB.

Memory is that of DVC and its stage together, without mapped files, sampled every 20 ms. Needs 12 GB of disk.
"""

import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import psutil
from scratch import new_workspace, start_repro

from myopipe.datasets.published import putemg

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from generated_datasets import write_putemg

SUBJECTS = putemg.SUBJECTS[:20]  # of two files, each 100 s long


def measured(mirror: Path, subjects: tuple[str, ...]) -> tuple[float, dict[str, int]]:
    """The seconds that the run took, and the peak bytes during each stage."""
    peaks: dict[str, int] = defaultdict(int)
    with new_workspace({"dataset": "putemg", "data.subjects": list(subjects)}) as workspace:
        began, dvc = time.perf_counter(), start_repro(workspace, MYOPIPE_MIRROR=str(mirror))
        while dvc.poll() is None:
            with suppress(psutil.Error):
                family = [psutil.Process(dvc.pid), *psutil.Process(dvc.pid).children(recursive=True)]
                scripts = [Path(word).stem for member in family for word in member.cmdline() if "stages/" in word]
                stage, memories = next(iter(scripts), "dvc"), [member.memory_info() for member in family]
                peaks[stage] = max(peaks[stage], sum(m.rss - getattr(m, "shared", 0) for m in memories))
            time.sleep(0.02)
        assert dvc.returncode == 0
        return time.perf_counter() - began, peaks


def print_growth(what: str, small: float, large: float, unit: str) -> None:
    print(f"| {what} | {small:.3g} {unit} | {large:.3g} {unit} | {large / small:.2f}× |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        paths = write_putemg(Path(scratch, "putemg"), SUBJECTS, repetitions=4, gesture_s=2.6, idle_s=1.1)
        size = sum(path.stat().st_size for path in paths) / 1e9
        (small_s, small), (large_s, large) = (measured(Path(scratch), some) for some in (SUBJECTS[:2], SUBJECTS))
    print(f"| | {size / 10:.1f} GB | {size:.1f} GB | growth |\n| --- | --- | --- | --- |")
    print_growth("time", small_s, large_s, "s")
    print_growth("peak memory", max(small.values()) / 1e9, max(large.values()) / 1e9, "GB")
    print(
        "\nMB by stage:", ", ".join(f"{stage} {small[stage] / 1e6:.0f} → {large[stage] / 1e6:.0f}" for stage in large)
    )
