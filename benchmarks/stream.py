"""The time from a chunk to its decision: 8 channels at 1 kHz, 200 ms windows, a 25 ms step. Generated data."""

import subprocess
import time
from pathlib import Path

import libemg_env
import numpy as np
from scratch import new_workspace, run_stages

import myopipe

STEP, DECISIONS = 25, 2000
SETTINGS = {
    "dataset": "custom",
    "custom.pattern": "{label}_{repetition}.npy",
    "custom.rate_hz": 1000,
    "segment.window_ms": 200,
    "segment.step_ms": STEP,
    "split.folds": 1,
    "featurize.features": ["hudgins"],
    "models.cnn_lstm": {"epochs": 1, "refit_epochs": 0},
}
CASES = (  # title, settings, the share of the step allowed
    ("`lda`, Hudgins features", {}, 1 / 10),
    ("`lda`, default features", {"featurize.features": "auto"}, 1 / 10),
    ("`cnn_lstm`", {"model": "cnn_lstm"}, 1 / 3),
)


def latencies(overrides: dict) -> np.ndarray:
    random = np.random.default_rng(0)
    with new_workspace(SETTINGS | overrides) as workspace:
        for label, repetition in np.ndindex(5, 4):
            samples = random.normal(size=(2000, 8)) * (1 + (np.arange(8) == label))
            np.save(workspace.folder / f"data/custom/{label}_{repetition}.npy", samples)
        run_stages(workspace, "configure", "download", "clean", "segment", "split", "spectrogram", "featurize", "train")
        stream = myopipe.load_model(workspace.models / "final").stream()
    stream.push(random.normal(size=(200, 8)))
    seconds = []
    for chunk in random.normal(size=(DECISIONS, STEP, 8)):
        began = time.perf_counter()
        decided = stream.push(chunk)
        seconds.append(time.perf_counter() - began)
        assert len(decided) == 1
    return np.array(seconds)


def print_latency(title: str, seconds: np.ndarray, allowed: float | None) -> None:
    median, slow = 1000 * np.percentile(seconds, [50, 99])
    verdict = f"{allowed:.0%}, {'met' if slow < allowed * STEP else 'MISSED'}" if allowed else ""
    print(f"| {title} | {median:.2f} ms | {slow:.2f} ms | {slow / STEP:.1%} | {verdict} |", flush=True)


if __name__ == "__main__":
    rows = [(title, latencies(overrides), allowed) for title, overrides, allowed in CASES]
    theirs = subprocess.check_output([libemg_env.python(), Path(__file__).with_name("stream_libemg.py")], text=True)
    print("| a decision | median | 99th percentile | of the step | target |\n| --- | --- | --- | --- | --- |")
    for row in [*rows, ("LibEMG, Hudgins features and LDA", np.array(theirs.splitlines()[-1].split(), float), None)]:
        print_latency(*row)
