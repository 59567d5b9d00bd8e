"""Predict the test windows, score them, write the report and log the run."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from myopipe.config.schema import AdaptSettings, Settings
from myopipe.evaluation.adaptation_split import describe
from myopipe.evaluation.result import Result, SignalExample
from myopipe.features.transform import Transform
from myopipe.inference.mlflow_model import write_mlflow_model
from myopipe.inference.saved import SavedModel
from myopipe.models import MODELS
from myopipe.pipeline.arrays import mapped, read_codes
from myopipe.pipeline.inputs import Inputs
from myopipe.pipeline.plan import open_pool, read_plan
from myopipe.pipeline.stored import Cleaned, StoredFold, about_stage, stored_folds
from myopipe.pipeline.tables import read_windows
from myopipe.reporting.outputs import headline, write_metrics
from myopipe.support.files import atomic, read_json, remove
from myopipe.tracking import runs
from myopipe.workspace.paths import Workspace


def run(workspace: Workspace) -> None:
    result = gather_result(workspace)
    summary = write_metrics(result, workspace.metrics)
    findings = [f"Audit findings: {len(result.findings)}; see metrics/report.html."] if result.findings else []
    verdict = "\n".join([headline(result, summary), *result.notes, *findings])
    with atomic(workspace.metrics / "verdict.txt") as partial_file:
        partial_file.write_text(verdict + "\n", encoding="utf-8")
    runs.log_run(
        result,
        summary,
        workspace.metrics,
        root=workspace.root,
        tags=read_plan(workspace, "evaluate")[0].tags,
        seconds={path.stem: read_json(path) for path in workspace.timings.glob("[!.]*.json")},
        log_model=partial(write_mlflow_model, workspace.models / "final"),
    )
    remove(workspace.timings)
    print(verdict)


def gather_result(workspace: Workspace) -> Result:
    settings, plan = read_plan(workspace, "evaluate")
    about = {name: about_stage(workspace, name) for name in ("clean", "segment", "split", "spectrograms", "features")}
    used = plan["settings"] | {
        section: values
        for stage in about.values()
        for section, values in stage.items()
        if section in Settings.model_fields
    }
    windows = read_windows(workspace.interim("windows.parquet")).drop(columns=["source", "offset"])
    classes, predictions, leaky = _predictions(workspace, settings, windows, used["adapt"]["method"])
    skipped = [f"An unreadable file was skipped: {reason}" for reason in about["clean"]["skipped"]]
    gallery = about["spectrograms"]["gallery"]
    return Result(
        dataset=settings.dataset,
        model=settings.model,
        protocol=used["split"]["protocol"],
        per_subject=used["split"]["per_subject"],
        settings={name: used[name] for name in Settings.model_fields if name in used and name != "tags"},
        classes=classes,
        windows=_plain(windows),
        predictions=predictions,
        given=describe(AdaptSettings.model_validate(used["adapt"])),
        notes=(*skipped, *about["segment"]["notes"], *about["split"]["notes"]),
        findings=tuple(about["clean"]["findings"]),
        history=pd.DataFrame(read_json(workspace.models / "folds" / "history.json")),
        explained_variance=tuple(Transform.load(workspace.interim("features") / "transform-0.npz").explained_variance),
        leaky_balanced_accuracy=leaky,
        example=_example(workspace, about["clean"]),
        spectrograms={label: [workspace.interim("spectrograms") / png for png in gallery[label]] for label in classes},
        citations=tuple(plan["citations"]),
        faults=tuple(plan["faults"]),
    )


def _predictions(
    workspace: Workspace, settings: Settings, windows: pd.DataFrame, adaptation: str
) -> tuple[tuple[str, ...], pd.DataFrame, float | None]:
    """The classes, a row for each test window, and the leaky balanced accuracy if it was asked for."""
    labels, classes = read_codes(workspace.interim("windows.parquet"), "label")
    subjects = windows["subject"].cat.codes.to_numpy()
    groups = mapped(workspace.interim("split") / "groups.npy")
    model, trained = MODELS[settings.model], workspace.models / "folds"
    folds = [fold for fold in stored_folds(workspace) if (trained / str(fold.number)).exists()]
    given_labels = labels if adaptation == "labelled" else None
    predict = partial(_predict, trained, Inputs.open(workspace, model.input), subjects, given_labels)
    outcomes = open_pool(workspace).map(predict, folds, "Predicting", uses_all_cores=model.stops_early)
    tables: dict[str, list[pd.DataFrame]] = {"score": [], "leak": []}
    for fold, (predicted, confidence) in zip(folds, list(outcomes), strict=True):
        rows = fold.windows["test"]
        table = _plain(windows.iloc[rows]).assign(fold=fold.number, group=groups[rows], confidence=confidence)
        tables[fold.purpose].append(table.assign(predicted=np.array(classes)[predicted]))
    leaky = None
    if tables["leak"]:
        table = pd.concat(tables["leak"], ignore_index=True)
        leaky = float((table["label"] == table["predicted"]).groupby(table["label"]).mean().mean())
    return tuple(classes), pd.concat(tables["score"], ignore_index=True), leaky


def _predict(
    trained: Path, inputs: Inputs, subjects: np.ndarray, labels: np.ndarray | None, fold: StoredFold
) -> tuple[np.ndarray, np.ndarray]:
    classifier = SavedModel.open(trained / str(fold.number)).classifier()
    test, given = fold.windows["test"], fold.windows["calibration"]
    if not len(given):
        probabilities = classifier.all_probabilities(inputs.of(test))
    else:
        probabilities = np.empty((len(test), len(classifier.model.task.classes)))
        for subject in np.unique(subjects[test]):
            own, scored = given[subjects[given] == subject], subjects[test] == subject
            adapted = classifier.adapted(inputs.of(own).read(own), None if labels is None else labels[own])
            probabilities[scored] = adapted.all_probabilities(inputs.of(test[scored]))
    return probabilities.argmax(axis=1), probabilities.max(axis=1)


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(dict.fromkeys(table.select_dtypes("category").columns, str))


def _example(workspace: Workspace, about: dict[str, Any]) -> SignalExample:
    with np.load(workspace.interim("clean") / "example.npz") as arrays:
        raw, cleaned = arrays["raw"], arrays["cleaned"]
    channels = Cleaned.open(workspace).channels
    return SignalExample(about["example"], channels, raw, about["raw_rate_hz"], cleaned, about["rate_hz"])
