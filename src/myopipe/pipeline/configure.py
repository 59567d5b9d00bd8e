"""Check params.yaml, and write each stage's plan. This runs every time, since DVC cannot watch all that counts."""

from myopipe.config.resolution import load_settings
from myopipe.errors import MyopipeError, warn
from myopipe.pipeline.plans import plans
from myopipe.support.files import atomic, write_json
from myopipe.workspace.paths import Workspace


def run(workspace: Workspace) -> None:
    settings = load_settings(workspace.params)
    if not (folder := workspace.own_files(settings.custom.path)).exists() and settings.dataset == "custom":
        raise MyopipeError(f"custom.path: {folder} does not exist. Set it to the folder of your recordings.")
    if workspace.dvc_file.is_file() and b"always_changed" not in workspace.dvc_file.read_bytes():
        warn(
            "with this workspace's dvc.yaml, new files of a published dataset and upgraded libraries rerun nothing. "
            "To renew it, run: myopipe init --relink ."
        )
    with atomic(workspace.plan("clean").parent) as partial:
        for stage, plan in plans(settings, workspace).items():
            write_json(partial / workspace.plan(stage).name, plan)
