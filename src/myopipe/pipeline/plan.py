"""What a stage is told: its plan, written by the configure stage, and where to compute."""

from functools import partial
from typing import Any

from myopipe.config.schema import ComputeSettings, Settings
from myopipe.config.validation import read_yaml, validated
from myopipe.support.files import read_json
from myopipe.support.parallel import Pool
from myopipe.workspace.paths import Workspace
from myopipe.workspace.plugins import load_plugins


def read_plan(workspace: Workspace, stage: str) -> tuple[Settings, dict[str, Any]]:
    """Sections that the stage does not depend on hold their defaults."""
    plan = read_json(workspace.plan(stage))
    return Settings.model_validate(plan["settings"]), plan


def open_pool(workspace: Workspace) -> Pool:
    """`compute` is in no plan, since it changes no result."""
    compute = validated(ComputeSettings, read_yaml(workspace.params).get("compute") or {}, "compute.")
    return Pool(compute, partial(load_plugins, workspace.plugins))
