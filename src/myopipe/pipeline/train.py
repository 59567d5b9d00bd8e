"""Fit the chosen model for each fold, and the model to keep."""

import hashlib
import shutil
from typing import Any

from filelock import FileLock

from myopipe.config.schema import Settings
from myopipe.inference import saved
from myopipe.inference.recipe import Recipe
from myopipe.models import MODELS
from myopipe.pipeline.arrays import mapped, read_codes
from myopipe.pipeline.fitting import FoldFitter
from myopipe.pipeline.inputs import Inputs
from myopipe.pipeline.plan import open_pool, read_plan
from myopipe.pipeline.stored import StoredFold, about_stage, stored_folds
from myopipe.support.files import atomic, read_json, remove, sha256, write_json
from myopipe.workspace.paths import Workspace


def run(workspace: Workspace) -> None:
    settings, plan = read_plan(workspace, "train")
    folds = stored_folds(workspace)
    scored = [fold for fold in folds if fold.purpose == "score"]
    leaky = [fold for fold in folds if fold.purpose == "leak" and settings.train.leak_gap]
    kept = _folds_to_keep(folds, settings.train.keep)
    fitter = _fitter(workspace, settings, plan["rest"])
    fitter.checkpoints.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(fitter.checkpoints.with_suffix(".lock")):  # a twin experiment would share the checkpoints
        wanted = list(dict.fromkeys([*scored, *kept, *leaky]))
        left = [fold for fold in wanted if not fitter.finished(fold).exists()]
        resumed = f", {len(wanted) - len(left)} done before an interruption" if len(left) < len(wanted) else ""
        print(f"{settings.model}: {len(wanted)} to fit{resumed}", flush=True)
        uses_all_cores = MODELS[settings.model].stops_early
        for _ in open_pool(workspace).map(fitter, left, "Folds", uses_all_cores=uses_all_cores):
            pass
        with atomic(workspace.models / "folds") as folder:
            for fold in [*scored, *leaky]:
                shutil.copytree(fitter.finished(fold), folder / str(fold.number))
            epochs = [{"fold": fold.number} | row for fold in scored for row in read_json(fitter.history(fold))]
            write_json(folder / "history.json", epochs)
        saved.combine(workspace.models / "final", [fitter.finished(fold) for fold in kept])
        remove(fitter.checkpoints)


def _folds_to_keep(folds: list[StoredFold], keep: str) -> list[StoredFold]:
    """After a single hold-out, the very model that was scored; after cross-validation, one fitted on all."""
    kept = []
    for everything in (fold for fold in folds if fold.purpose == "keep"):
        scored = [fold for fold in folds if fold.purpose == "score" and fold.subject == everything.subject]
        kept.append(scored[0] if keep == "first_fold" or (keep == "auto" and len(scored) == 1) else everything)
    return kept


def _fitter(workspace: Workspace, settings: Settings, rest_label: str) -> FoldFitter:
    kind, windows = MODELS[settings.model].input, workspace.interim("windows.parquet")
    labels, classes = read_codes(windows, "label")
    cleaned, features = about_stage(workspace, "clean"), about_stage(workspace, "features")
    extras: dict[str, Any] = {"features": features["featurize"]["features"]} if kind == "features" else {}
    if kind == "images":
        images = about_stage(workspace, "spectrograms")
        extras = {"spectrogram": images["spectrogram"], "full_scales": images["full_scales"]}
    recipe = Recipe(
        dataset=settings.dataset,
        model=settings.model,
        model_settings=settings.models[settings.model],
        classes=tuple(classes),
        rest=next((code for code, name in enumerate(classes) if name.casefold() == rest_label.casefold()), None),
        seed=settings.seed,
        adaptation=about_stage(workspace, "split")["adapt"]["method"],
        channels=cleaned["channels"],
        rate_hz=cleaned["raw_rate_hz"],
        clean=cleaned["clean"],
        cleaned_rate_hz=cleaned["rate_hz"],
        typical_rms=cleaned["typical_rms"],
        segment=about_stage(workspace, "segment")["segment"],
        **extras,
    )
    groups = mapped(workspace.interim("split") / "groups.npy")
    return FoldFitter(
        recipe,
        Inputs.open(workspace, kind),
        (labels, read_codes(windows, "subject")[0], read_codes(windows, "session")[0], groups),
        tuple(features["columns"]),
        workspace.interim("features") if kind == "features" else None,
        workspace.checkpoints / _identity(workspace),
    )


def _identity(workspace: Workspace) -> str:
    """Changes with any setting, code or input of training. The about.json files hold checksums of the data."""
    abouts = [f"{stage}/about.json" for stage in ("clean", "segment", "split", "spectrograms", "features")]
    tables = ["windows.parquet", "folds.parquet", "split/other_folds.parquet"]
    plans = [workspace.plan(stage) for stage in ("spectrogram", "featurize", "train")]
    digests = [sha256(path) for path in [*plans, *map(workspace.interim, abouts + tables)]]
    return hashlib.sha256("".join(digests).encode()).hexdigest()[:16]
