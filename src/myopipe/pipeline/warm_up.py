"""MLflow takes seconds to open its store, and more to create it, while some stages leave a core free."""

from myopipe.reporting import store, tracking
from myopipe.workspace import Workspace


def open_tracking_early(stage: str, workspace: Workspace) -> None:
    if stage == "evaluate" or (store.is_own(workspace.root) and not store.database(workspace.root).exists()):
        tracking.warm_up(workspace.root)
