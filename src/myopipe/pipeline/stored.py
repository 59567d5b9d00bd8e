"""Reading what earlier stages left in data/interim/."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from myopipe.config.defaults import window_and_step
from myopipe.config.schema import SegmentSettings
from myopipe.pipeline.arrays import mapped, read_codes, read_numbers
from myopipe.recording import Channel, runs
from myopipe.support.files import read_json
from myopipe.workspace.paths import Workspace


@dataclass(frozen=True)
class Cleaned:
    """All recordings, end to end in one array. Small enough to send to a worker."""

    path: Path
    rate_hz: float
    channels: tuple[Channel, ...]

    @classmethod
    def open(cls, workspace: Workspace) -> "Cleaned":
        about = about_stage(workspace, "clean")
        channels = tuple(Channel(**channel) for channel in about["channels"])
        return cls(workspace.interim("clean") / "samples.npy", about["rate_hz"], channels)

    def samples(self) -> np.ndarray:
        """A new mapping each time: its pages are let go with it, so memory does not grow with the dataset."""
        return mapped(self.path)


def about_stage(workspace: Workspace, folder: str) -> dict[str, Any]:
    """The settings that a stage really used, and what later stages must know of its work."""
    return read_json(workspace.interim(folder) / "about.json")


def window_length(workspace: Workspace, cleaned: Cleaned) -> int:
    settings = SegmentSettings.model_validate(about_stage(workspace, "segment")["segment"])
    return window_and_step(settings, cleaned.rate_hz)[0]


def window_offsets(workspace: Workspace) -> np.ndarray:
    """Where each window starts in `Cleaned.samples`."""
    return read_numbers(workspace.interim("windows.parquet"), "offset")


@dataclass(frozen=True, eq=False)
class StoredFold:
    number: int
    purpose: str  # score; keep, for the final model; leak, for the same model under random_windows
    subject: str | None
    windows: dict[str, np.ndarray]  # by role


def stored_folds(workspace: Workspace) -> list[StoredFold]:
    found: dict[int, dict[str, np.ndarray]] = {}
    for path in (workspace.interim("folds.parquet"), workspace.interim("split") / "other_folds.parquet"):
        for number, role, windows in _parts(path):
            found.setdefault(number, {})[role] = windows
    empty = dict.fromkeys(("train", "validation", "test", "calibration"), np.empty(0, int))
    return [
        StoredFold(number, fold["purpose"], fold["subject"], empty | found[number])
        for number, fold in enumerate(about_stage(workspace, "split")["folds"])
    ]


def _parts(path: Path) -> Iterator[tuple[int, str, np.ndarray]]:
    numbers, windows = read_numbers(path, "fold"), read_numbers(path, "window")
    roles, names = read_codes(path, "role")
    for start, stop in runs(numbers, roles):
        yield int(numbers[start]), names[roles[start]], windows[start:stop]
