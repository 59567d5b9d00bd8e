"""Feature extraction against LibEMG and against pandas, on the same simulated signals, with outputs compared.

Both sides start from a (samples, channels) float64 array, so both times include cutting the windows.
"""

import json
import subprocess
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import libemg_env
import numpy as np
import pandas as pd
from measure import median_seconds, print_header, print_row
from scipy.signal import lfilter, welch

from myopipe.features import extract
from myopipe.features.catalogue import expand

SAMPLES, CHANNELS, WINDOW, STEP = 240_000, 8, 200, 50
RATE_HZ = 1000  # what LibEMG assumes
WINDOWS = (SAMPLES - WINDOW) // STEP + 1

FINGERS_SHAPE = (15, 80_000, 8)
FINGERS = {"window": 8000, "step": 3000, "rate_hz": 4000}
PANDAS_POSITIONS = 50


@dataclass(frozen=True)
class Row:
    title: str
    names: list[str]
    target: float = 10
    their_windows: int = WINDOWS  # fewer where LibEMG is very slow; its time is then scaled up
    their_runs: int = 3

    @property
    def their_samples(self) -> int:
        return (self.their_windows - 1) * STEP + WINDOW


ROWS = [
    Row("MAV, ZC, SSC, WL", expand("hudgins"), target=40, their_runs=7),
    Row("the same with RMS, VAR, MNF, MDF", expand(["hudgins", "rms", "var", "mnf", "mdf"]), target=25),
    *(Row(group.upper(), expand(group)) for group in ("itd", "hjorth", "dftr", "mswt", "tdpsd", "tdar")),
    Row("COMB", expand("comb"), their_windows=1000),
    Row("COMB without AR9, which LibEMG skips", ["wl", "ssc", "ld"]),
    Row("LS4", expand("ls4"), their_windows=500),
    Row("LS9", expand("ls9"), their_windows=500),
    Row("TSTD", expand("tstd"), their_windows=10),
]
# The rest of LibEMG's features are compared but not timed. Its CC is another recursion: see docs/features.md.
UNGROUPED = "mean mpk skew kurt tm pap mzp mavslp mnp sm fuzzyen rmsphasor wlphasor"
UNTIMED = Row("the features in no group", UNGROUPED.split(), their_windows=3, their_runs=1)


def simulated(shape: tuple[int, ...]) -> np.ndarray:
    """Coloured noise whose strength swells and fades: (..., samples, channels)."""
    noise = lfilter([1, 0, -1], [1, -0.9, 0.4], np.random.default_rng(0).normal(size=shape), axis=-2)
    strength = 1.1 + np.sin(np.arange(shape[-2])[:, None] / 700 + np.arange(shape[-1]))
    return np.ascontiguousarray(noise * strength)


def run_libemg(signal: np.ndarray, rows: list[Row]) -> list[dict[str, np.ndarray]]:
    """For each row, LibEMG's values by feature, and its `seconds`."""
    sizes = {"window": WINDOW, "step": STEP}
    jobs = [{"names": row.names, "runs": row.their_runs, "samples": row.their_samples, **sizes} for row in rows]
    their_side = Path(__file__).with_name("features_libemg.py")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        np.save(folder / "signal.npy", signal)
        (folder / "jobs.json").write_text(json.dumps(jobs))
        subprocess.run([libemg_env.python(), their_side, folder], check=True, stdout=subprocess.DEVNULL)
        return [dict(np.load(folder / f"{index}.npz")) for index in range(len(rows))]


def check_agreement(signal: np.ndarray, row: Row, theirs: dict[str, np.ndarray]) -> None:
    ours = extract(signal[: row.their_samples], row.names, window=WINDOW, step=STEP, rate_hz=RATE_HZ)
    expected = np.hstack([theirs[name] for name in row.names])
    sizes = np.abs(expected).max(axis=0)
    np.testing.assert_allclose(ours / sizes, expected / sizes, rtol=0, atol=1e-5, err_msg=row.title)


def against_libemg() -> None:
    signal = simulated((SAMPLES, CHANNELS))
    *timed, untimed = run_libemg(signal, [*ROWS, UNTIMED])
    check_agreement(signal, UNTIMED, untimed)
    for row, theirs in zip(ROWS, timed, strict=True):
        check_agreement(signal, row, theirs)
        ours = median_seconds(partial(extract, signal, row.names, window=WINDOW, step=STEP, rate_hz=RATE_HZ), 9)
        scale = WINDOWS / row.their_windows
        against = "LibEMG" if scale == 1 else f"LibEMG, scaled from {row.their_windows} windows"
        print_row(row.title, ours, against, float(theirs["seconds"]) * scale, row.target)


def rolling_features(signal: np.ndarray, step: int) -> np.ndarray:
    """The published features through pandas, for a window every `step` samples: (windows, columns)."""
    functions = {
        "mav": lambda x: np.abs(x).mean(),
        "rms": lambda x: np.sqrt((x**2).mean()),
        "var": lambda x: x.var(ddof=0),
        "zc": lambda x: (x.to_numpy()[1:] * x.to_numpy()[:-1] < 0).sum(),
        "peak_power": lambda x: welch(x.to_numpy(), FINGERS["rate_hz"])[1].max(),
        "peak_frequency": lambda x: peak_frequency(*welch(x.to_numpy(), FINGERS["rate_hz"])),
    }
    # pandas steps from the first row, not from the first whole window.
    lead = np.full((-(FINGERS["window"] - 1) % step, signal.shape[1]), np.nan)
    windows = pd.DataFrame(np.vstack([lead, signal])).rolling(FINGERS["window"], step=step)
    return np.hstack([windows.agg(function).dropna() for function in functions.values()])


def peak_frequency(frequencies: np.ndarray, density: np.ndarray) -> float:
    return frequencies[density.argmax()]


def against_pandas() -> None:
    trials = simulated(FINGERS_SHAPE)
    names = ["mav", "rms", "var", "zc", "peak_power", "peak_frequency"]
    ours = median_seconds(lambda: [extract(trial, names, **FINGERS) for trial in trials])
    count, samples, _ = FINGERS_SHAPE

    part = trials[0, : FINGERS["window"] + PANDAS_POSITIONS - 1]
    np.testing.assert_allclose(extract(part, names, **FINGERS | {"step": 1}), rolling_features(part, 1), 1e-6)
    seconds = median_seconds(partial(rolling_features, part, 1), runs=3, warm_ups=0)
    scale = count * (samples - FINGERS["window"] + 1) / PANDAS_POSITIONS
    against = f"pandas `rolling().agg` at every sample, scaled from {PANDAS_POSITIONS} positions"
    print_row("one `fingers15`-sized subject", ours, against, seconds * scale, 10_000)

    # Most of that ratio comes from windows that pandas computes only to drop. This row leaves them out.
    stepped = partial(rolling_features, trials[0], FINGERS["step"])
    np.testing.assert_allclose(extract(trials[0], names, **FINGERS), stepped(), 1e-6)
    seconds = median_seconds(stepped, runs=3, warm_ups=0)
    print_row("the same", ours, "pandas `rolling(step=).agg`, scaled from one trial", seconds * count, 1)


if __name__ == "__main__":
    print_header()
    against_libemg()
    against_pandas()
