"""The `custom` section: how to read a user's own folder."""

from typing import Literal

from pydantic import PositiveFloat

from myopipe.config.section import Names, Section


class CustomSettings(Section):
    path: str = "data/custom"
    pattern: str = "{subject}/{label}_{repetition}.csv"
    rate_hz: PositiveFloat | None = None
    label_column: str | None = None
    label_files: str | None = None
    ignore_labels: Names = []
    channels: Names | None = None
    aux_channels: Names = []
    variables: str | None = None
    axes: str | None = None
    time_column: str | None = None
    subject_column: str | None = None
    session_column: str | None = None
    repetition_column: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    skip_unreadable: bool = False


class FolderSettings(CustomSettings):
    """All that decides how a folder is read: the `custom` section, and the columns that `data.targets` names."""

    targets: Names = []

    @property
    def custom(self) -> CustomSettings:
        return CustomSettings(**self.model_dump(exclude={"targets"}))
