"""Finds the myopipe that this workspace is meant to run."""

import os
import sys
from pathlib import Path


def launch(stage: str) -> None:
    source = Path(__file__).parents[1] / "src"
    if (source / "myopipe").is_dir():
        # In myopipe's own checkout a queued experiment must run its snapshot of src/. While the two are the
        # same, the live one will do, and its kernels are already compiled.
        live = Path(os.environ.get("DVC_ROOT", ".")).resolve() / "src"
        sys.path.insert(0, str(live if _contents(live) == _contents(source) else source))
    try:
        import pydantic  # noqa: F401 (shows that the dependencies are here too)

        from myopipe.pipeline import run_stage
    except ModuleNotFoundError:
        sys.exit(f"error: myopipe is not installed for {sys.executable}. Activate its environment and try again.")
    run_stage(stage)


def _contents(folder: Path) -> dict[Path, bytes]:
    files = (path for path in folder.glob("myopipe/**/*.*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in files}
