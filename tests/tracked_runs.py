"""Tracking made-up results in this process, which spares each run the import of MLflow."""

from myopipe.reporting.scores import score, summarise
from myopipe.support.files import write_json
from myopipe.tracking import store
from myopipe.tracking.run_record import run_record
from myopipe.tracking.uploader import upload


def make_workspace(root):
    root.mkdir(parents=True, exist_ok=True)
    for name in ("dvc.yaml", "params.yaml"):
        (root / name).touch()
    return root


def track(result, root, **artifacts):
    scores, path = score(result), root / "metrics" / "scores.json"
    write_json(path, scores.to_json())
    run = run_record(result, summarise(result, scores), path.parent, root, {}, {})
    return upload(store.connect(root), root, run | {"artifacts": {"scores.json": str(path), **artifacts}})
