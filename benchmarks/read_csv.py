"""How long `myopipe.read` takes on a large CSV, against `pandas.read_csv` on the same file.

python benchmarks/read_csv.py [MEGABYTES]

The file is random numbers: a time column, eight channels and a label. Times are the best of three, without
imports. pandas only parses, on one thread. myopipe parses on up to four, and also finds the rate, the dropouts
and the labels' spans; so both the time that passes and the CPU time are shown.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import myopipe

RATE_HZ = 2000
CHANNELS = 8
ROWS_PER_LABEL = 10_000


def write(path: Path, megabytes: float) -> None:
    values = np.random.default_rng(0).normal(0, 0.1, (ROWS_PER_LABEL, CHANNELS))
    rows = [",".join(f"{value:.6f}" for value in row) for row in values]
    with path.open("w") as file:
        file.write(f"time,{','.join(f'emg{n}' for n in range(CHANNELS))},label\n")
        done = 0
        while file.tell() < megabytes * 1e6:
            label = ("rest", "fist", "pinch")[done // ROWS_PER_LABEL % 3]
            file.writelines(f"{(done + i) / RATE_HZ:.4f},{row},{label}\n" for i, row in enumerate(rows))
            done += ROWS_PER_LABEL


def clocks() -> np.ndarray:
    return np.array([time.perf_counter(), time.process_time()])


def main(megabytes: float = 200) -> None:
    readers = {"pandas.read_csv": pd.read_csv, "myopipe.read": myopipe.read}
    seconds = {name: np.full(2, np.inf) for name in readers}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "large.csv"
        write(path, megabytes)
        results = {}
        for _ in range(3):
            for name, read in readers.items():
                results.pop(name, None)
                started = clocks()
                results[name] = read(path)
                seconds[name] = np.minimum(seconds[name], clocks() - started)
    table, signals = results.values()
    np.testing.assert_allclose(signals.samples, table.iloc[:, 1:-1], rtol=1e-12)
    for name, taken in seconds.items():
        ratio = taken / seconds["pandas.read_csv"]
        passed, cpu = (f"{part:5.2f} s ({times:.2f}×)" for part, times in zip(taken, ratio, strict=True))
        print(f"{name:16} {megabytes:g} MB  {passed}  CPU {cpu}")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
