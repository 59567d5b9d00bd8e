"""LibEMG's side of whole_run.py, run by LibEMG's own interpreter: whole_run_libemg.py ARCHIVES."""

import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
from libemg.data_handler import OfflineDataHandler, RegexFilter
from libemg.emg_predictor import EMGClassifier
from libemg.feature_extractor import FeatureExtractor
from libemg.filtering import Filter

CLASSES = ["HC-", "I-I", "L-L", "M-M", "R-R", "T-I", "T-L", "T-M", "T-R", "T-T"]

with tempfile.TemporaryDirectory() as folder:
    for archive in Path(sys.argv[1]).glob("*.zip"):
        zipfile.ZipFile(archive).extractall(folder)
    subjects = sorted({path.parent.name.removeprefix("EMG-S") for path in Path(folder).rglob("*.csv")})
    fields = [
        RegexFilter("EMG-S", "/", subjects, "subjects"),
        RegexFilter("/", r"\d.csv", CLASSES, "classes"),
        RegexFilter("[-A-Z]", ".csv", list("123456"), "trials"),
    ]
    data = OfflineDataHandler()
    data.get_data(folder, fields)

filters = Filter(4000)
filters.install_filters({"name": "bandpass", "cutoff": [20, 450], "order": 4})
filters.install_filters({"name": "notch", "cutoff": 50, "bandwidth": 50 / 15})
filters.filter(data)


def examples(subject: int, trials: list[int]) -> tuple[dict, np.ndarray]:
    windows, about = data.isolate_data("subjects", [subject]).isolate_data("trials", trials).parse_windows(1000, 500)
    return FeatureExtractor().extract_feature_group("HTD", windows), about["classes"]


right = []
for subject in range(len(subjects)):
    classifier = EMGClassifier("LDA")
    classifier.fit(dict(zip(("training_features", "training_labels"), examples(subject, [0, 1, 2, 3]), strict=True)))
    features, labels = examples(subject, [4, 5])
    right.extend(classifier.run(features)[0] == labels)
print(np.mean(right))  # the classes are equally large
