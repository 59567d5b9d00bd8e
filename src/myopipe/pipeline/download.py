"""Obtain the dataset, and record what was got."""

from myopipe.pipeline.input_files import named_checksums, open_dataset
from myopipe.pipeline.plan import read_plan
from myopipe.support.files import write_json
from myopipe.workspace.paths import Workspace


def run(workspace: Workspace) -> None:
    settings, _ = read_plan(workspace, "download")
    dataset = open_dataset(workspace, settings)
    paths = dataset.fetch()
    print(f"{settings.dataset}: {len(paths)} file{'s' * (len(paths) != 1)}")
    files = named_checksums(workspace, dataset, list(dict.fromkeys([*paths, *dataset.companions(paths)])))
    write_json(workspace.manifest, {"dataset": settings.dataset, "sha256": files})
