"""What every dataset offers the pipeline."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from myopipe.config.custom import CustomSettings
from myopipe.config.schema import DataSettings
from myopipe.recording import Recording


class Dataset(ABC):
    title: ClassVar[str]
    citation: ClassVar[str] = ""
    licence: ClassVar[str] = ""
    faults: ClassVar[tuple[str, ...]] = ()
    rate_hz: ClassVar[float | None] = None  # None where only the files can tell
    rest_label: ClassVar[str] = "rest"
    # Values for settings left at `auto`, by dotted name, such as {"segment.window_ms": 750}.
    recommended: ClassVar[Mapping[str, Any]] = {}
    # For each protocol, values for the `split` settings left at `auto`. The first is the default protocol.
    splits: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    def __init__(self, folder: Path, data: DataSettings, custom: CustomSettings) -> None:
        """`folder` is where this dataset's files are kept. Nothing is read yet."""
        self.folder, self.data, self.custom = folder, data, custom

    @abstractmethod
    def fetch(self) -> list[Path]:
        """Obtain what is missing, and list the chosen files to `read`, in a fixed order."""

    def sources(self) -> list[Path]:
        """The archives and loose files that the user has supplied, in a fixed order.

        Nothing is read or written, and `fetch` does not change the answer. So a change to these files means that
        `fetch` may choose others.
        """
        return []

    @abstractmethod
    def read(self, path: Path) -> list[Recording]:
        """Read one file. All of a dataset's recordings have the same rate and channels."""

    def prepare(self, paths: list[Path]) -> None:  # noqa: B027
        """Learn what `read` must know of the other files. Called once, before this is sent to workers."""
