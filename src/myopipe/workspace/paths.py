"""Where a workspace keeps things."""

import os
from dataclasses import dataclass
from pathlib import Path

from myopipe.errors import MyopipeError


def find_root() -> Path:
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "dvc.yaml").is_file() and (folder / "params.yaml").is_file():
            return folder
    raise MyopipeError(
        f"{Path.cwd()} is not in a myopipe workspace. Change to one, or make one with `myopipe init DIR`."
    )


@dataclass(frozen=True)
class Workspace:
    folder: Path  # where the stage runs: a temporary copy under `dvc exp run --temp` or `--queue`
    root: Path  # the real workspace, for what must outlive that copy

    @classmethod
    def current(cls) -> "Workspace":
        return cls(Path.cwd(), Path(os.environ.get("DVC_ROOT") or Path.cwd()))

    def interim(self, name: str) -> Path:
        return self.folder / "data" / "interim" / name

    def plan(self, stage: str) -> Path:
        return self.interim("plan") / f"{stage}.json"

    def raw(self, dataset: str) -> Path:
        """Not a DVC output, since DVC would delete it on each change of dataset."""
        return self.root / "data" / "raw" / dataset

    def own_files(self, path: str) -> Path:
        """Where `custom.path` leads. A temporary copy of the workspace holds no recordings."""
        return self.root / Path(path).expanduser()

    @property
    def dvc_file(self) -> Path:
        return self.folder / "dvc.yaml"

    @property
    def known_checksums(self) -> Path:
        return self.root / ".myopipe" / "checksums.json"

    @property
    def params(self) -> Path:
        return self.folder / "params.yaml"

    @property
    def manifest(self) -> Path:
        return self.folder / "data" / "raw" / "manifest.json"

    @property
    def models(self) -> Path:
        return self.folder / "models"

    @property
    def metrics(self) -> Path:
        return self.folder / "metrics"

    @property
    def plugins(self) -> Path:
        return self.folder / "plugins"

    @property
    def checkpoints(self) -> Path:
        return self.root / ".myopipe" / "checkpoints"

    @property
    def timings(self) -> Path:
        return self.folder / ".myopipe" / "timings"
