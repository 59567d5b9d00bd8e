"""Results with made-up predictions, for testing what scores and reports them."""

import numpy as np
import pandas as pd
from PIL import Image

from myopipe.evaluation.result import Result, SignalExample
from myopipe.recording import Channel

AWKWARD_LABELS = ("../x", "<b>", "=1+1", "$x$", "_x", "pinza índice", "$\\broken{$", "握る")


def made_up_result(classes=("rest", "fist", "open"), subjects=6, skill=0.8, seed=0, window_ms=250.0, **changes):
    """Three repetitions of each class by each subject, of which the last two are tested."""
    windows = pd.MultiIndex.from_product(
        [[f"s{number + 1}" for number in range(subjects)], classes, ["1", "2", "3"], range(0, 500, 50)],
        names=["subject", "label", "repetition", "start"],
    ).to_frame(index=False)
    windows = windows.assign(
        window=windows.index,
        recording=windows.subject + "/" + windows.label + "_" + windows.repetition,
        session="1",
        stop=windows.start + int(window_ms),
    )
    test = windows[windows.repetition != "1"]
    random = np.random.default_rng(seed)
    guesses = random.choice(classes, len(test))
    predictions = test.assign(
        fold=test.repetition.astype(int) - 2,
        predicted=np.where(random.random(len(test)) < skill, test.label, guesses),
        confidence=random.random(len(test)),
        group=test.repetition,
    )
    fields = {"dataset": "made_up", "model": "lda", "protocol": "new_repetition", "per_subject": False}
    fields |= changes
    settings = {
        "dataset": fields["dataset"],
        "model": fields["model"],
        "seed": seed,
        "clean": {"steps": ["outliers", "bandpass"], "bandpass_hz": (20.0, None)},
        "segment": {"method": "sliding", "window_ms": window_ms, "step_ms": 50.0},
        "split": {"protocol": fields["protocol"]},
        "models": {"lda": {"shrinkage": "auto"}, "svm": {"c": 1.0}},
        "compute": {"workers": 2},
    }
    tables = {"settings": settings, "classes": tuple(classes), "windows": windows, "predictions": predictions}
    return Result(**(tables | fields))


def made_up_history(folds=2, epochs=12):
    table = pd.MultiIndex.from_product([range(folds), range(1, epochs + 1)], names=["fold", "epoch"])
    table = table.to_frame(index=False)
    epoch = table.pop("epoch")
    return table.assign(loss=(1 + table.fold / 5) / epoch, val_loss=1 / epoch + epoch / 40)


def made_up_extras(folder, classes):
    """The optional fields of a result, with pictures of noise written into `folder`."""
    random = np.random.default_rng(0)
    folder.mkdir(parents=True, exist_ok=True)
    Image.fromarray(random.integers(0, 255, (20, 20, 3), dtype=np.uint8)).save(folder / "noise.png")
    raw = random.normal(size=(3000, 6)) * np.abs(np.sin(np.arange(3000) / 300))[:, None]
    raw[:, -1] = 40 * np.sin(np.arange(3000) / 400)
    channels = (*(Channel(f"<i>{number}", unit="µV") for number in range(5)), Channel("knee", "aux", "deg"))
    return {
        "history": made_up_history(),
        "explained_variance": (0.5, 0.2, 0.1, 0.08, 0.05),
        "leaky_balanced_accuracy": 0.97,
        "example": SignalExample("s1/<u>", channels, raw, 1000.0, raw[::2], 500.0),
        "spectrograms": {label: [folder / "noise.png"] * 3 for label in classes},
        "notes": ("An unreadable file was skipped: <script>.csv",),
        "findings": ({"kind": "copy", "message": "Two recordings are identical.", "recordings": ["<s>", "b"]},),
        "citations": ("The paper to cite.",),
        "faults": ("A known fault.",),
    }
