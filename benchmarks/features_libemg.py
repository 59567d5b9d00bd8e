"""LibEMG's side of features.py, run by LibEMG's own interpreter: features_libemg.py FOLDER.

Reads signal.npy and jobs.json there, and writes each job's median time and values to <job index>.npz.
"""

import json
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from libemg.feature_extractor import FeatureExtractor
from libemg.utils import get_windows
from measure import median_seconds


def extract(signal: np.ndarray, names: list[str], window: int, step: int, values: dict) -> None:
    windows = get_windows(signal, window, step)
    for name in names:
        # LibEMG lists AR9 in a group but skips it unless asked this way.
        known, settings = ("AR", {"AR_order": 9}) if name == "ar9" else (name.upper(), {})
        values[name] = FeatureExtractor().extract_features([known], windows, settings)[known]


def complexity(signal: np.ndarray, window: int, step: int) -> np.ndarray:
    """LibEMG's COMP sums over every window and channel that it is given, and omits Hjorth's division."""
    library, windows = FeatureExtractor(), get_windows(signal, window, step)
    one_by_one = [library.getCOMPfeat(row[None, None]).item() for row in windows.reshape(-1, window)]
    return np.reshape(one_by_one, windows.shape[:2]) / library.getMOBfeat(windows)


def main(folder: Path) -> None:
    warnings.filterwarnings("ignore", category=UserWarning, module="pywt")
    signal = np.load(folder / "signal.npy")
    for index, job in enumerate(json.loads((folder / "jobs.json").read_text())):
        values: dict[str, np.ndarray] = {}
        window, step, part = job["window"], job["step"], signal[: job["samples"]]
        extract(signal[:window], job["names"], window, step, values)  # warms up librosa's compiled code
        work = partial(extract, part, job["names"], window, step, values)
        seconds = median_seconds(work, job["runs"], warm_ups=0)
        if "comp" in values:
            values["comp"] = complexity(part, window, step)
        np.savez(folder / f"{index}.npz", seconds=seconds, **values)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
