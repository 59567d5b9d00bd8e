"""What every model offers the pipeline."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal, Protocol

import numpy as np

from myopipe.config.section import Section
from myopipe.errors import MyopipeError
from myopipe.recording import Channel


class Rows(Protocol):
    """Inputs that may stay on disk until they are indexed with an array of positions. An ndarray will do."""

    def __len__(self) -> int: ...

    def __getitem__(self, positions: np.ndarray, /) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Examples:
    """Windows in recording order. `labels`, `subjects`, `sessions` and `groups` are integer codes."""

    inputs: Rows
    labels: np.ndarray  # positions in Task.classes; a class may have no example
    subjects: np.ndarray
    sessions: np.ndarray
    groups: np.ndarray  # windows that must stay together in any inner split


@dataclass(frozen=True)
class Task:
    classes: tuple[str, ...]
    # features: (columns,) float32; windows: (samples, channels) float32; images: (px, px, 3) uint8
    input_shape: tuple[int, ...]
    channels: tuple[Channel, ...]
    rate_hz: float
    columns: tuple[str, ...] = ()  # the names of the features
    rest: int | None = None  # the class that means no movement
    seed: int = 42
    adaptation: Literal["none", "unlabelled", "labelled"] = "none"  # what new subjects will bring


def _follows_stops_early(when_it_stops: bool) -> Any:
    """A class attribute that a subclass may set, and that otherwise follows that subclass's `stops_early`."""

    class Default:
        def __get__(self, instance: object, owner: type["Model"]) -> bool:
            return when_it_stops if owner.stops_early else not when_it_stops

    return Default()


class Model(ABC):
    """The first line of a subclass's docstring describes it in `myopipe list`."""

    input: ClassVar[Literal["features", "windows", "images"]]
    Settings: ClassVar[type[Section]] = Section
    citation: ClassVar[str] = ""
    # Features of the model's own choice, given to it unscaled, in place of the `featurize` settings.
    features: ClassVar[tuple[str, ...] | None] = None
    # Whether the validation windows decide when `fit` ends. It gives the next four their defaults.
    stops_early: ClassVar[bool] = False
    # Fitted again with the validation windows, once they have scaled its confidences.
    refits_with_validation: ClassVar[bool] = _follows_stops_early(False)
    # Cheap enough to be fitted on shuffled windows too, when `train.leak_gap` is auto.
    quick_to_fit: ClassVar[bool] = _follows_stops_early(False)
    # One fit or prediction fills the machine, so folds run one after another.
    uses_all_cores: ClassVar[bool] = _follows_stops_early(True)
    # Two fits may share a process. Keras's seeds are global, so those of networks may not.
    thread_safe: ClassVar[bool] = _follows_stops_early(False)

    def __init__(self, settings: Any, task: Task) -> None:
        self.settings, self.task = settings, task
        self.history_: list[dict[str, float]] = []  # one row an epoch

    @abstractmethod
    def fit(self, train: Examples, validation: Examples | None, checkpoints: Path | None = None) -> None:
        """`checkpoints` is a folder that outlives an interruption, for these settings and inputs alone."""

    @abstractmethod
    def predict_proba(self, inputs: np.ndarray) -> np.ndarray:
        """A (windows, classes) array. A window's row does not depend on the other windows."""

    @abstractmethod
    def save(self, folder: Path) -> None:
        """Write what was learned into an existing folder: no pickle, and the same bytes every time."""

    @abstractmethod
    def load(self, folder: Path) -> None:
        """Read what `save` wrote, running no code from it."""

    def to_onnx(self) -> bytes:
        """A graph from one batch of `input` to one output, the result of `predict_proba`."""
        raise MyopipeError("this model has no ONNX converter. Use it through myopipe.load_model instead.")
