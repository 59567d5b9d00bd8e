"""A model's inputs for any windows, read from the stages' outputs as they are needed."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from myopipe.dsp.windows import gather
from myopipe.pipeline.arrays import mapped
from myopipe.pipeline.stored import Cleaned, window_length, window_offsets
from myopipe.workspace.paths import Workspace


@dataclass(frozen=True, eq=False)
class Selection:
    read: Callable[[np.ndarray], np.ndarray]
    windows: np.ndarray

    def __len__(self) -> int:
        return len(self.windows)

    def __getitem__(self, positions: np.ndarray) -> np.ndarray:
        return self.read(self.windows[positions])


@dataclass(frozen=True, eq=False)
class Inputs:
    path: Path
    offsets: np.ndarray | None = None  # set when the inputs are windows of the cleaned signal
    window: int = 0

    @classmethod
    def open(cls, workspace: Workspace, kind: str) -> "Inputs":
        if kind == "features":
            return cls(workspace.interim("features") / "features.npy")
        if kind == "images":
            return cls(workspace.interim("spectrograms") / "images.npy")
        cleaned = Cleaned.open(workspace)
        return cls(cleaned.path, window_offsets(workspace), window_length(workspace, cleaned))

    def of(self, windows: np.ndarray, transform: Callable[[np.ndarray], np.ndarray] | None = None) -> Selection:
        stored = mapped(self.path)

        def read(rows: np.ndarray) -> np.ndarray:
            inputs = stored[rows] if self.offsets is None else gather(stored, self.offsets[rows], self.window)
            return transform(inputs) if transform else inputs

        return Selection(read, windows)
