"""Assign windows to folds."""

from typing import Any

import numpy as np
import pandas as pd

from myopipe.audit.findings import Copy
from myopipe.evaluation.protocols import Fold, Splitter, UnsupportedProtocol, strictest
from myopipe.pipeline.plan import read_plan
from myopipe.pipeline.stored import about_stage
from myopipe.pipeline.tables import read_windows, write_table
from myopipe.support.files import atomic, write_json
from myopipe.workspace.paths import Workspace

_ROLES = ("train", "validation", "calibration", "test")


def run(workspace: Workspace) -> None:
    settings, _ = read_plan(workspace, "split")
    windows = read_windows(workspace.interim("windows.parquet"))
    cleaned = about_stage(workspace, "clean")
    context: dict[str, Any] = {
        "rate_hz": cleaned["rate_hz"],
        "seed": settings.seed,
        "copies": [Copy(**copy) for copy in cleaned["copies"]],
    }
    if settings.split.protocol == "auto":
        splitter, scored = strictest(windows, settings.split, adapt=settings.adapt, **context)
    else:
        splitter = Splitter(windows, settings.split, adapt=settings.adapt, **context)
        scored = splitter.folds()
    notes = list(splitter.notes)
    subjects = {fold.subject for fold in scored}
    # These are made whatever the model, so that changing the model reruns nothing before training.
    others = {
        "keep": splitter.everything(subjects),
        "leak": _leaky_folds(windows, splitter, subjects, context),
    }
    write_table(workspace.interim("folds.parquet"), _table(scored, 0))
    with atomic(workspace.interim("split")) as folder:
        write_table(folder / "other_folds.parquet", _table([*others["keep"], *others["leak"]], len(scored)))
        np.save(folder / "groups.npy", splitter.groups())
        about = {
            "split": splitter.settings.model_dump(mode="json"),
            "adapt": settings.adapt.model_dump(mode="json"),
            "notes": notes,
            "folds": [
                {"purpose": purpose, "subject": fold.subject}
                for purpose, folds in ({"score": scored} | others).items()
                for fold in folds
            ],
        }
        write_json(folder / "about.json", about)
    leaky = " (leaky)" if splitter.protocol == "random_windows" else ""
    models = "a model for each subject" if splitter.settings.per_subject else "subjects pooled"
    print(f"{splitter.protocol}{leaky}, {models}: {len(scored)} fold{'s' * (len(scored) > 1)}", *notes, sep="\n")


def _leaky_folds(
    windows: pd.DataFrame, honest: Splitter, subjects: set[str | None], context: dict[str, Any]
) -> list[Fold]:
    if honest.protocol == "random_windows":
        return []
    changes = {"protocol": "random_windows", "folds": 1, "test": "auto", "validation": "auto"}
    try:
        folds = Splitter(windows, honest.settings.model_copy(update=changes), **context).folds()
    except UnsupportedProtocol:
        return []
    return [fold for fold in folds if fold.subject in subjects and len(fold.test)]


def _table(folds: list[Fold], first_number: int) -> pd.DataFrame:
    parts = [getattr(fold, role) for fold in folds for role in _ROLES]
    numbers, roles = np.divmod(np.arange(len(parts), dtype=np.int32), len(_ROLES))
    sizes = [len(part) for part in parts]
    return pd.DataFrame(
        {
            "fold": np.repeat(numbers + first_number, sizes),
            "window": np.concatenate(parts),
            "role": pd.Categorical.from_codes(np.repeat(roles.astype(np.int8), sizes), _ROLES),
        },
        copy=False,
    )
