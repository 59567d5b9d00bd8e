"""How long `myopipe.read` takes on a large CSV, against `pandas.read_csv` on the same file.

python benchmarks/read_csv.py [MEGABYTES]

The file is random numbers: a time column, eight channels and a label. pandas only parses; myopipe also finds the
rate, the dropouts and the labels' spans. Either may use several threads, so the CPU time is shown too.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import print_header, print_row

import myopipe

RATE_HZ = 2000
CHANNELS = 8
ROWS_PER_LABEL = 10_000
RUNS = 5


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
    seconds: dict[str, list[np.ndarray]] = {name: [] for name in readers}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "large.csv"
        write(path, megabytes)
        results = {}
        for _ in range(RUNS):
            for name, read in readers.items():
                results.pop(name, None)
                started = clocks()
                results[name] = read(path)
                seconds[name].append(clocks() - started)
    table, signals = results.values()
    np.testing.assert_allclose(signals.samples, table.iloc[:, 1:-1], rtol=1e-12)
    (their_s, their_cpu_s), (our_s, our_cpu_s) = (np.median(times, axis=0) for times in seconds.values())
    print_header()
    print_row(f"reading a {megabytes:g} MB CSV", our_s, "`pandas.read_csv`", their_s, 1 / 1.5)
    print(f"\nCPU time: ours {our_cpu_s:.2f} s, pandas {their_cpu_s:.2f} s")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
