"""MLflow takes seconds to open its store, and more to create it, while some stages leave a core free."""

from myopipe.tracking import runs, store
from myopipe.workspace.paths import Workspace


def open_tracking_early(stage: str, workspace: Workspace) -> None:
    if stage == "evaluate" or (store.is_own(workspace.root) and not store.database(workspace.root).exists()):
        runs.warm_up(workspace.root)
