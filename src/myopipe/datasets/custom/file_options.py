"""From the `custom` settings to how a single file is read."""

from dataclasses import fields

from myopipe.config.custom import CustomSettings, FolderSettings
from myopipe.formats.table import Options


def options_of(custom: FolderSettings) -> Options:
    shared = (option.name for option in fields(Options) if option.name in FolderSettings.model_fields)
    return Options(**{name: getattr(custom, name) for name in shared})


def names_its_labels(custom: CustomSettings) -> bool:
    """Whether a setting says where in the files the labels are. That beats {label} in the pattern."""
    is_in_layout = "{label" in (custom.variables or "") or "label" in (custom.axes or "")
    return bool(custom.label_column or custom.label_files or is_in_layout)
