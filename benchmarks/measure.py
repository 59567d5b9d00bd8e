"""Timing and printing, shared by the benchmarks. Uses only the standard library, so LibEMG's side can too."""

import statistics
import time
from collections.abc import Callable


def median_seconds(work: Callable[[], object], runs: int = 5, warm_ups: int = 1) -> float:
    """The median wall-clock time of `runs` calls, after `warm_ups` that are not timed."""
    for _ in range(warm_ups):
        work()
    times = []
    for _ in range(runs):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def print_header() -> None:
    print("| work | ours | against | theirs | ratio | target |\n| --- | --- | --- | --- | --- | --- |")


def print_row(work: str, ours_s: float, against: str, theirs_s: float, target: float) -> bool:
    """Print one Markdown row, and say whether we are at least `target` times as fast."""
    ratio = theirs_s / ours_s
    verdict = f"{_times(target)}, {'met' if ratio >= target else 'MISSED'}"
    cells = [work, _duration(ours_s), against, _duration(theirs_s), _times(ratio), verdict]
    print(f"| {' | '.join(cells)} |", flush=True)
    return ratio >= target


def _duration(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms" if seconds < 1 else f"{seconds:,.1f} s"


def _times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 100 else f"{ratio:.3g}×"
