"""Obtain the dataset, and record what was got."""

import os
from pathlib import Path

from myopipe.config.schema import Settings
from myopipe.datasets import DATASETS
from myopipe.datasets.base import Dataset
from myopipe.pipeline.plan import read_plan
from myopipe.support.files import sha256, write_json
from myopipe.workspace.paths import Workspace


def open_dataset(workspace: Workspace, settings: Settings) -> Dataset:
    # A cluster's workers have another working directory.
    custom = settings.custom.model_copy(update={"path": str(workspace.folder / settings.custom.path)})
    return DATASETS[settings.dataset](workspace.raw(settings.dataset), settings.data, custom)


def run(workspace: Workspace) -> None:
    settings, _ = read_plan(workspace, "download")
    dataset = open_dataset(workspace, settings)
    paths = dataset.fetch()
    print(f"{settings.dataset}: {len(paths)} file{'s' * (len(paths) != 1)}")
    if settings.dataset == "custom":  # event tables and headers beside the recordings count too
        base = Path(dataset.custom.path)
        beside = (path for folder in {path.parent for path in paths} for path in folder.glob("[!.]*"))
        paths = sorted({*paths, *(path for path in beside if path.is_file() and os.access(path, os.R_OK))})
    else:  # the files may lie in a mirror or a package, whose path is this machine's alone
        base = Path(os.path.commonpath([path.parent for path in paths]))
    files = {path.relative_to(base).as_posix().encode(errors="replace").decode(): sha256(path) for path in paths}
    write_json(workspace.manifest, {"dataset": settings.dataset, "sha256": files})
