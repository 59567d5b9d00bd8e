"""Ranking tracked runs, each only among those that faced the same test."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from myopipe.errors import MyopipeError, unknown, warn
from myopipe.evaluation.statistics import Units, holm, interval, paired_p_value
from myopipe.support.files import read_json
from myopipe.tracking import store

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run


@dataclass(frozen=True, eq=False)
class TrackedRun:
    id: str
    params: dict[str, str]
    leaky: bool
    conditions: dict[str, str]  # what the test was; see `scores.conditions`
    units: Units


@dataclass(frozen=True)
class Rank:
    run: TrackedRun
    differences: list[str]  # the settings that tell it from the others
    interval: tuple[float, float] | None
    p_value: float | None  # against the leader, after Holm's correction


def finished_runs(client: "MlflowClient") -> list["Run"]:
    """Newest first."""
    experiments = [experiment.experiment_id for experiment in _pages(client.search_experiments)]
    if not experiments:
        return []
    wanted = f"attributes.status = 'FINISHED' and tags.`myopipe.format` = '{store.FORMAT}'"
    return list(_pages(client.search_runs, experiments, wanted))


def _pages(search: Any, *arguments: Any) -> Iterator[Any]:
    page = search(*arguments)
    yield from page
    while page.token:
        page = search(*arguments, page_token=page.token)
        yield from page


def choose(runs: list["Run"], dataset: str | None, protocol: str | None) -> list["Run"]:
    """The runs of one dataset and protocol. What is not named is that of the newest run that fits."""
    if not runs:
        raise MyopipeError("no finished run has been tracked yet. Run `dvc repro` first.")
    for param, name, what in (("dataset", dataset, "dataset"), ("split.protocol", protocol, "protocol")):
        if name is not None:
            present = sorted({run.data.params[param] for run in runs})
            if name not in present:
                raise unknown(f"{what} among the tracked runs:", name, present)
            runs = [run for run in runs if run.data.params[param] == name]
    newest = runs[0].data.params
    return [run for run in runs if all(run.data.params[key] == newest[key] for key in ("dataset", "split.protocol"))]


def download(client: "MlflowClient", runs: list["Run"]) -> Iterator[TrackedRun]:
    for run in runs:
        try:
            with tempfile.TemporaryDirectory() as folder:
                scores = read_json(Path(client.download_artifacts(run.info.run_id, "scores.json", folder)))
        except Exception:  # each kind of artifact store has errors of its own
            warn(f"run {run.info.run_id[:8]} is left out, since its artifact scores.json cannot be read.")
            continue
        units = scores["units"]
        yield TrackedRun(
            id=run.info.run_id,
            params=run.data.params,
            leaky=run.data.tags["leaky"] == "true",
            conditions=scores["conditions"],
            units=Units(units["kind"], units["names"], np.array(units["windows"]), np.array(units["correct"])),
        )


def without_reruns(runs: list[TrackedRun]) -> list[TrackedRun]:
    """The first of each set with the same settings and the same outcome."""
    distinct: dict[str, TrackedRun] = {}
    for run in runs:
        identity = (sorted(run.params.items()), run.conditions, run.units.correct.tolist())
        distinct.setdefault(repr(identity), run)
    return list(distinct.values())


def like_for_like(runs: list[TrackedRun]) -> list[list[TrackedRun]]:
    """Sets of runs that faced the same test, the leaky ones last."""
    sets: dict[str, list[TrackedRun]] = {}
    for run in sorted(runs, key=lambda run: run.leaky):
        sets.setdefault(repr((run.leaky, run.conditions, run.units.names)), []).append(run)
    return list(sets.values())


def rank(runs: list[TrackedRun]) -> list[Rank]:
    """Best first, each tested against the best."""
    runs = sorted(runs, key=lambda run: -run.units.balanced_accuracy)
    raw = {run: p for run in runs[1:] if (p := paired_p_value(runs[0].units, run.units)) is not None}
    corrected = dict(zip(raw, holm(list(raw.values())), strict=True))
    return [Rank(run, _differences(run, runs), interval(run.units), corrected.get(run)) for run in runs]


def _differences(run: TrackedRun, runs: list[TrackedRun]) -> list[str]:
    """Its settings that another run of the same model has otherwise."""
    others = [other.params for other in runs if other.params["model"] == run.params["model"]]
    return [
        f"{name}={value}"
        for name, value in sorted(run.params.items())
        if any(other.get(name) != value for other in others)
    ]
