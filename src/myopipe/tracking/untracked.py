"""Finding results that no stage has tracked here, such as those that DVC restored or pulled."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from myopipe.support.files import md5
from myopipe.tracking import store
from myopipe.tracking.run_record import SCORES_TAG

if TYPE_CHECKING:
    from mlflow import MlflowClient


def untracked(client: "MlflowClient", results: set[str]) -> set[str]:
    """Those of `results`, each the MD5 of a scores.json, that no run holds. A run that was deleted still counts."""
    runs = store.finished_runs(client, deleted_too=True)
    missing = results - {run.data.tags.get(SCORES_TAG) for run in runs}
    for run in runs:
        if missing and SCORES_TAG not in run.data.tags:  # tracked by myopipe 0.1
            # Each kind of artifact store has errors of its own.
            with suppress(Exception), tempfile.TemporaryDirectory() as folder:
                missing.discard(md5(Path(client.download_artifacts(run.info.run_id, "scores.json", folder))))
    return missing
