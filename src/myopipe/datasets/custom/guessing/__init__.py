"""Working out a folder's `custom` settings from evidence, or asking."""

from pathlib import Path
from typing import Any

from myopipe.config.custom import CustomSettings, FolderSettings
from myopipe.config.validation import validated
from myopipe.datasets.custom.guessing.doubts import as_question
from myopipe.datasets.custom.guessing.guesses import guess


def guess_settings(folder: str | Path, **given: Any) -> CustomSettings:
    """The settings that read a folder of recordings.

    Args:
        folder: where the recordings are. It becomes `path`.
        **given: the `custom.*` settings that are known, and any `targets`. They are kept as they are.

    Raises:
        Question: where the evidence is weak. Its message names the keywords that settle it.
    """
    found = guess(Path(folder), given)
    if found.doubts:
        raise as_question(str(folder), found.doubts)
    return validated(FolderSettings, found.settings).custom
