"""Simulated files in the documented layouts of the datasets of which we have no real files.

The signal is noise whose loudness on each channel depends on the class, so a model can learn it.
Each writer fills `folder`, which serves as the dataset's folder in a mirror, and returns the paths.
"""

from itertools import product

import numpy as np

FINGERS15 = ["HC_", "T_T", "I_I", "M_M", "R_R", "L_L", "T_I", "T_M", "T_R", "T_L", "I_M", "M_R", "R_L", "IMR", "MRL"]
PUTEMG_GESTURES = (1, 2, 3, 6, 7, 8, 9)
NINAPRO_MOVEMENTS = {1: 12, 2: 17, 3: 23}


def simulated_emg(classes, channels, seed):
    """(samples, channels) for a class number a sample. Class 0 and below is rest."""
    gains = np.exp(np.random.default_rng(channels).uniform(0.3, 2.3, (64, channels))).astype(np.float32)
    gains[0] = 1
    noise = np.random.default_rng(seed).standard_normal((len(classes), channels), dtype=np.float32)
    return noise * gains[np.maximum(classes, 0)]


def _trials(movements, repetitions, hold, rest, cycle):
    """The class and the repetition of each sample: rest, movement, rest… Rest has repetition 0."""
    trials = [(movement, repetition) for movement in movements for repetition in range(1, repetitions + 1)]
    if cycle:
        trials.sort(key=lambda trial: trial[1])
    steps = np.array([step for trial in trials for step in ((0, 0), trial)] + [(0, 0)])
    return np.repeat(steps, np.where(steps[:, 0], hold, rest), axis=0).T


def write_fingers15(folder, subjects=(1, 2), samples=4000):
    paths = []
    for subject in subjects:
        place = folder / f"S{subject}-Delsys-15Class"
        place.mkdir(parents=True, exist_ok=True)
        for number, label in enumerate(FINGERS15, 1):
            for trial in (1, 2, 3):
                paths.append(place / f"{label}{trial}.csv")
                emg = simulated_emg(np.full(samples, number), 8, (subject, number, trial))
                np.savetxt(paths[-1], emg * 1e-5, fmt="%.6e", delimiter=",", newline="\r\n")
    return paths


def write_putemg(
    folder,
    subjects=(3, 4),
    days=2,
    trajectories=("sequential",),
    repetitions=3,
    gesture_s=1.0,
    idle_s=0.5,
    layout="table",
):
    """A file has about 7 × repetitions × (gesture_s + idle_s) seconds, at 1.2 MB (0.5 MB once read) each.

    `layout` is pandas' `table`, as in the real files, or `fixed`, or `csv`. Only one file is in memory at a time.
    """
    import pandas as pd

    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for subject, day, (turn, trajectory) in product(subjects, range(days), enumerate(trajectories)):
        hold, rest = round(gesture_s * 5120), round(idle_s * 5120)
        gestures, _ = _trials(PUTEMG_GESTURES, repetitions, hold, rest, cycle=trajectory == "sequential")
        gestures[: rest // 4] = -1
        emg = np.rint(20 * simulated_emg(gestures, 24, (int(subject), day, turn))).astype(np.float64)
        table = pd.DataFrame(emg, np.arange(len(emg)) / 5120, [f"EMG_{n}" for n in range(1, 25)])
        table = table.assign(
            TRAJ_1=gestures.astype(float),
            type="emg_gestures",
            subject=float(subject),
            TRAJ_GT=gestures.astype(float),
        )
        name = f"emg_gestures-{int(subject):02}-{trajectory}-2018-05-{11 + 7 * day}-11-1{turn}-50-475"
        paths.append(folder / f"{name}.{'csv' if layout == 'csv' else 'hdf5'}")
        if layout == "csv":
            table.to_csv(paths[-1])
        else:
            options = {"index": False} if layout == "table" else {}
            table.to_hdf(paths[-1], key="data", mode="w", format=layout, **options)
    return paths


def write_ninapro(folder, subjects=(1, 2), exercises=(1, 2, 3), movement_s=0.6, rest_s=0.4, database=5):
    """Files of DB5, or with `database` of DB1 or DB2. Rest has repetition 0 in all of them."""
    from scipy.io import savemat

    rate_hz, electrodes, axes = {1: (100, 10, 0), 2: (2000, 12, 36), 5: (200, 16, 3)}[database]
    counts = {1: 17, 2: 23, 3: 9} if database == 2 else NINAPRO_MOVEMENTS
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for subject, exercise in product(subjects, exercises):
        hold, rest = round(movement_s * rate_hz), round(rest_s * rate_hz)
        movements, repetitions = _trials(range(1, counts[exercise] + 1), 6, hold, rest, cycle=False)
        classes = np.where(movements, movements + sum(counts[n] for n in range(1, exercise)), 0)
        labels = (classes if database == 2 else movements)[:, None].astype(np.int8)
        content = {
            "emg": np.rint(4 * simulated_emg(classes, electrodes, (subject, exercise))),
            "restimulus": labels[: -1 if database == 2 else None],  # users of DB2 report a missing row
            "rerepetition": repetitions[:, None].astype(np.int8),
            "exercise": 3,  # as wrong as in the real files
        }
        if axes:
            content["acc"] = simulated_emg(classes, axes, (subject, exercise, 1)) / 10
        if database == 5:
            content["frequency"] = rate_hz
        name = f"S{subject}_A1_E{exercise}.mat" if database == 1 else f"S{subject}_E{exercise}_A1.mat"
        paths.append(folder / name)
        savemat(paths[-1], content)
    return paths
