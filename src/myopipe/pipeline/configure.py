"""Check params.yaml, and write each stage's plan: the settings and code that it depends on, and no more.

A stage depends on its plan's content, so it reruns only when something that it really uses has changed.
"""

from pathlib import Path
from typing import Any

from myopipe.config.defaults import fill
from myopipe.config.resolution import load_settings
from myopipe.config.schema import Settings
from myopipe.datasets import DATASETS
from myopipe.errors import MyopipeError
from myopipe.models import MODELS
from myopipe.pipeline.fingerprint import fingerprint
from myopipe.support.files import atomic, write_json
from myopipe.workspace.paths import Workspace


def run(workspace: Workspace) -> None:
    settings = load_settings(workspace.params)
    if not Path(settings.custom.path).exists():  # DVC watches this path whatever the dataset
        raise MyopipeError(
            f"custom.path: {settings.custom.path} does not exist. Give the folder's full path, without ~ "
            "(queued and --temp experiments run elsewhere), or set it back to data/custom."
        )
    with atomic(workspace.plan("clean").parent) as folder:
        for stage, plan in plans(settings, workspace.plugins).items():
            write_json(folder / workspace.plan(stage).name, plan)


def plans(settings: Settings, plugins: Path) -> dict[str, dict[str, Any]]:
    dataset, model = DATASETS[settings.dataset], MODELS[settings.model]
    settings = settings.model_copy(update={"train": fill(settings.train, leak_gap=not model.stops_early)})
    values = settings.model_dump(mode="json")
    own_code = list(plugins.glob("*.py"))

    def plan(stage: str, *names: str, uses: type | None = None, **facts: Any) -> dict[str, Any]:
        modules = [f"myopipe.pipeline.{stage}", *(base.__module__ for base in (uses.__mro__ if uses else ()))]
        pluggable = stage in ("featurize", "train", "evaluate") or (uses and "plugin" in uses.__module__)
        code = fingerprint(modules, own_code if pluggable else ())
        return {"settings": {name: values[name] for name in names}, "code": code, **facts}

    source = ("dataset", "custom" if settings.dataset == "custom" else "data")
    drawn = ("seed",) if settings.segment.draw == "random" else ()
    return {
        "download": plan("download", *source, uses=dataset),
        "clean": plan("clean", *source, "clean", uses=dataset),
        "segment": plan("segment", "segment", *drawn),
        "split": plan("split", "split", "adapt", "seed"),
        "spectrogram": plan("spectrogram", "spectrogram", every_window=model.input == "images"),
        "featurize": plan("featurize", "featurize", explain=not model.features),
        "train": plan("train", "dataset", "model", "models", "train", "seed", uses=model, rest=dataset.rest_label),
        "evaluate": plan(
            "evaluate",
            *source,
            *("model", "models", "train", "seed", "tags"),
            uses=model,
            citations=[text for text in (dataset.citation, model.citation) if text],
            faults=list(dataset.faults),
        ),
    }
