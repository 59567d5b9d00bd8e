"""Generated recordings in which a joint's angle and a force set the levels of three muscles."""

import numpy as np
import pandas as pd

import myopipe

RATE_HZ = 200
MUSCLES = ["emg flexor (mV)", "emg extensor (mV)", "emg thumb (mV)"]
QUICK = {"segment.window_ms": 200, "segment.step_ms": 100, "segment.history_ms": 500, "train.leak_gap": False}


def trial(seed, seconds=12):
    """(samples, 3) of EMG, and (samples, 2): an angle from 10 to 70, and a force from 0 to 0.002."""
    random, time_s = np.random.default_rng(seed), np.arange(seconds * RATE_HZ) / RATE_HZ
    efforts = 0.5 + 0.5 * np.sin(2 * np.pi * (random.uniform(0.2, 0.45, 2) * time_s[:, None] + random.random(2)))
    levels = 0.05 + np.column_stack([efforts[:, 0], 1 - efforts[:, 0], efforts[:, 1]])
    return (levels * random.normal(size=levels.shape)).round(5), efforts * [60, 0.002] + [10, 0]


def table(seed, seconds=12):
    emg, targets = trial(seed, seconds)
    return pd.DataFrame(np.hstack([emg, targets]), columns=[*MUSCLES, "angle (deg)", "force (N)"])


def dataset(trials=None, subjects="aabbcc"):
    signals, targets = zip(*(trials or map(trial, range(len(subjects)))), strict=True)
    named = {"angle (deg)": [own[:, 0] for own in targets], "force (N)": [own[:, 1] for own in targets]}
    return myopipe.from_arrays(signals, None, rate_hz=RATE_HZ, subjects=list(subjects), targets=named, channels=MUSCLES)


def write_folder(folder, change=lambda name, own: own):
    """With no labels anywhere."""
    for seed, name in enumerate(f"subject{who}/trial{number}.csv" for who in (1, 2) for number in (1, 2, 3)):
        own = change(name, table(seed))
        own.insert(0, "time (s)", np.arange(len(own)) / RATE_HZ)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        own.to_csv(folder / name, index=False)
    return folder


def own_folder(folder):
    reading = {"dataset": "custom", "custom.path": str(folder), "custom.pattern": "{subject}/trial{repetition}.csv"}
    return reading | QUICK | {"data.targets": ["angle", "force"], "split.protocol": "new_repetition", "split.test": [3]}
