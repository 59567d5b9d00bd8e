"""Have a release of myopipe write what its users now own: saved models, a workspace and tracked runs.

    git worktree add ../release ba3c00e
    PYTHONPATH=../release/src python tests/released/make_fixtures.py

This runs on the release's code, so it imports the release's modules. All signals are generated. Never make a
release's fixtures again to mend a test: users have files like them.
"""

import getpass
import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from contextlib import chdir, closing
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from interface import facts

import myopipe

HERE = Path(__file__).resolve().parent
PACKAGE = Path(myopipe.__file__).resolve().parent
LABELS, RATE_HZ = ("fist", "open", "rest"), 200
COLUMNS = [*(f"emg{number} (mV)" for number in range(1, 7)), "angle (deg)"]  # six make a ring for `best`
STAGES = ("configure", "download", "clean", "segment", "split", "spectrogram", "featurize", "train")

COMMON = {
    "dataset": "custom",
    "custom.aux_channels": ["angle"],
    "segment.window_ms": 200,
    "segment.step_ms": 50,
    "split.protocol": "new_repetition",
    "split.test": ["4"],
    "split.per_subject": False,
    "spectrogram.saved_px": 32,
    "spectrogram.input_px": 16,
    "featurize.features": ["log_mav", "zc", "level"],
    "train.leak_gap": False,
}
BRIEFLY = {"epochs": 6, "batch_size": 16, "learning_rate": 0.01, "patience": None}
ENVELOPE = {"clean.steps": ["bandpass", "rectify", "moving_average"]}
OWN_FEATURES = {"featurize.features": ["log_mav", "peak_to_peak", "swing"]}
# For each saved model: the model, its settings, and other settings. Together they use every cleaning step.
MODELS = {
    "lda": ("lda", {}, {"featurize.features": "auto", "clean.mains_hz": 50}),
    "svm": ("svm", {}, {"featurize.pca": 5}),
    "forest": ("forest", {"trees": 5}, {"clean.steps": ["bandstop", "wavelet"], "clean.zero_phase": True}),
    "boosting": ("boosting", {"rounds": 4}, {"clean.steps": ["gaussian", "resample"], "clean.resample_hz": 100}),
    "best": ("best", {"landmarks": 30}, {}),
    "cnn": ("cnn", BRIEFLY, {}),
    "lstm": ("lstm", BRIEFLY, ENVELOPE),
    "cnn_lstm": ("cnn_lstm", BRIEFLY, {}),
    "tcn": ("tcn", BRIEFLY | {"filters": 4}, ENVELOPE),
    "pointwise_cnn": ("pointwise_cnn", BRIEFLY | {"convolve": "channels", "learning_rate": 0.001}, ENVELOPE),
    "attention": ("attention", BRIEFLY | {"learning_rate": 0.002}, ENVELOPE),
    "feature_cnn": ("feature_cnn", BRIEFLY, {}),
    "feature_lstm": ("feature_lstm", BRIEFLY, {}),
    "capsnet": ("capsnet", BRIEFLY | {"width": 2, "dropout": 0, "head_dropout": 0, "learning_rate": 0.003}, {}),
    "per_subject": ("lda", {}, {"split.per_subject": True}),
    "bursts": ("lda", {}, {"segment.method": "bursts", "segment.bursts.threshold": 0.3}),
    "plugin_estimator": ("logistic", {"c": 0.5}, OWN_FEATURES),
    "plugin_model": ("centroid", {}, OWN_FEATURES),
    "plugin_network": ("gru", BRIEFLY | {"units": 4}, ENVELOPE),
}
CALIBRATED = {
    "lda_calibrated": ("lda", ["--label-column", "gesture"]),
    "best_calibrated": ("best", ["--unlabelled"]),
    "cnn_calibrated": ("cnn", ["--label-column", "gesture"]),
}
# The workspace is left as the last of these leaves it.
RUNS = {
    "lda": {"model": "lda", "split.per_subject": True, "tags": {"note": "first try"}},
    "gru": {"dataset": "bench", "model": "gru", "models.gru": BRIEFLY | {"units": 4}} | ENVELOPE,
    "logistic": {"dataset": "bench", "model": "logistic", "train.leak_gap": "auto"} | OWN_FEATURES,
}


def movement(code, seconds, seed):
    """Noise in which a class raises two electrodes a little, so that confidences stay well below 1."""
    rng, count = np.random.default_rng(seed), round(seconds * RATE_HZ)
    emg = rng.normal(size=(count, 6)) * np.where(np.arange(6) // 2 == code, 0.14, 0.1)
    angle = 20 + 10 * np.sin(np.arange(count) / 9 + rng.uniform(0, 6))
    return pd.DataFrame(np.column_stack([emg, angle]).round(2), columns=COLUMNS)


def write_csv(table, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    table.set_index(pd.Index(np.arange(len(table)) / RATE_HZ, name="time (s)")).to_csv(path)


def write_recordings(folder):
    for who, subject in enumerate("ab"):
        for code, label in enumerate(LABELS):
            for repetition in range(1, 5):
                write_csv(movement(code, 1, [who, code, repetition]), folder / subject / f"{label}_{repetition}.csv")


def run(*command):
    return subprocess.run([sys.executable, "-m", *command], check=True, stdout=subprocess.PIPE, text=True).stdout


def set_params(overrides):
    from myopipe.studies import overridden

    released = yaml.safe_load((PACKAGE.parents[1] / "params.yaml").read_text())
    Path("params.yaml").write_text(yaml.safe_dump(overridden(released, COMMON | overrides), sort_keys=False))


def write_predictions(model, signal, path, subject=None):
    table = myopipe.load_model(model, subject=subject).predict(signal)
    assert np.ptp(table["confidence"]) > 0.005, f"{model} hardly depends on its input, so it would test nothing"
    table.to_csv(path, index=False)


def keep_large_kernels_compressible():
    """Fill each large kernel with a repeating run of values, and train only the rest. `attention` has 5 MB."""
    from myopipe.models.deep.classifier import Classifier

    build = Classifier.__init__

    def build_and_repeat(self, *arguments):
        build(self, *arguments)
        for weight in self.network.weights:
            if np.prod(weight.shape) > 3000:
                weight.assign(np.resize(weight.numpy().ravel()[:503], weight.shape))
                weight.trainable = False

    Classifier.__init__ = build_and_repeat


def make_models(target, scratch):
    from myopipe.plugins import load_plugins

    from myopipe.workspace import Workspace

    write_recordings(scratch / "data" / "custom")
    (scratch / "plugins").mkdir()
    shutil.copyfile(HERE / "plugin.py", scratch / "plugins" / "mine.py")
    load_plugins(scratch / "plugins")
    keep_large_kernels_compressible()
    with chdir(scratch):
        for name, (model, settings, others) in MODELS.items():
            set_params({"model": model, f"models.{model}": settings} | others)
            for stage in STAGES:
                import_module(f"myopipe.pipeline.{stage}").run(Workspace(scratch, scratch))
            shutil.copytree("models/final", target / name)
        parts = [movement(code, 2, [9, code]).assign(gesture=label) for code, label in enumerate(LABELS)]
        write_csv(pd.concat(parts), scratch / "new_person.csv")
        for name, (source, flags) in CALIBRATED.items():
            run("myopipe", "calibrate", str(target / source), "new_person.csv", "-o", str(target / name), *flags)
    for name in [*MODELS, *CALIBRATED]:
        for subject in "ab" if name == "per_subject" else [None]:
            csv = target / (f"{name}.{subject}.csv" if subject else f"{name}.csv")
            write_predictions(target / name, target.parent / "signal.csv", csv, subject)


def make_workspace(folder):
    from mlflow import MlflowClient

    run("myopipe", "init", str(folder))
    write_recordings(folder / "data" / "custom")
    shutil.copyfile(HERE / "plugin.py", folder / "plugins" / "mine.py")
    expected = folder.parent / "runs"
    expected.mkdir()
    with chdir(folder):
        for name, overrides in RUNS.items():
            set_params(overrides)
            run("dvc", "repro")
            shutil.copyfile("params.yaml", expected / f"{name}.yaml")
            subject = "b" if overrides.get("split.per_subject") else None
            write_predictions("models/final", folder.parent / "signal.csv", expected / f"{name}.csv", subject)
        for name, path in (("file", "data/custom/a/fist_1.csv"), ("folder", "data/custom")):
            (folder.parent / f"inspect_{name}.json").write_text(run("myopipe", "inspect", path, "--json"))
    client = MlflowClient(f"sqlite:///{folder}/.myopipe/mlflow/mlflow.db")
    for tracked in client.search_runs([experiment.experiment_id for experiment in client.search_experiments()]):
        logged = {"id": tracked.info.run_id, "params": tracked.data.params, "metrics": tracked.data.metrics}
        (expected / f"{tracked.data.params['model']}.json").write_text(json.dumps(logged, indent=1))
    for private in (".git", ".dvc/cache", ".dvc/tmp"):  # they hold this machine's paths, some of them compressed
        shutil.rmtree(folder / private)


def forget_this_machine(folder):
    """Put neutral paths and names in place of this machine's."""
    neutral = {str(folder): "/home/user", str(PACKAGE): "/home/user/venv/myopipe"}
    database = folder / "workspace" / ".myopipe" / "mlflow" / "mlflow.db"
    with closing(sqlite3.connect(database, isolation_level=None)) as connection:
        for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri"), ("tags", "value")):
            for old, new in neutral.items():
                connection.execute(f"UPDATE {table} SET {column} = replace({column}, ?, ?)", (old, new))
        connection.execute("UPDATE runs SET user_id = 'user'")
        connection.execute("UPDATE tags SET value = 'user' WHERE value = ?", (getpass.getuser(),))
        connection.execute("VACUUM")
    private = [*neutral, str(folder.parent), str(HERE), sys.prefix, f"{Path.home()}{os.sep}", socket.gethostname()]
    for path in (path for path in folder.rglob("*") if path.is_file()):
        content = path.read_bytes()
        if path.suffix in (".json", ".yaml", ".lock"):
            for old, new in neutral.items():
                content = content.replace(old.encode(), new.encode())
            path.write_bytes(content)
        assert not [text for text in private if len(text) > 5 and text.encode() in content], path


def pack(folder, path):
    """In an archive, since DVC would take a dvc.yaml under tests/ for a part of this repository's pipeline."""

    def anonymous(member):
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)

    with tarfile.open(path, "w:xz", preset=9) as archive:
        for part in sorted(folder.iterdir()):
            archive.add(part, part.name, filter=anonymous)


def main():
    os.environ["PYTHONPATH"] = str(PACKAGE.parent)  # in full, for the commands that run in other folders
    os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary).resolve() / "released"
        write_csv(pd.concat(movement(code, 0.6, code) for code in range(3)), folder / "signal.csv")
        (folder / "interface.txt").write_text("\n".join(facts()))
        make_models(folder / "models", folder.with_name("scratch"))
        make_workspace(folder / "workspace")
        forget_this_machine(folder)
        pack(folder, HERE / f"{myopipe.__version__}.tar.xz")


if __name__ == "__main__":
    main()
