"""Results with made-up predictions, for testing what scores and reports them."""

import numpy as np
import pandas as pd

from myopipe.evaluation.result import Result

AWKWARD_LABELS = ("../x", "<b>", "=1+1", "$x$", "_x", "pinza índice", "$\\broken{$", "握る")


def made_up_result(
    classes=("rest", "fist", "open"), subjects=6, skill=0.8, seed=0, window_ms=250.0, **changes
):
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
    return table.assign(loss=(1 + table.fold / 5) / table.epoch, val_loss=1 / table.epoch + table.epoch / 40)
