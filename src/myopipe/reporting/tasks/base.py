"""All that the files in metrics/ and the library's result need of a task."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import pandas as pd

from myopipe.evaluation.result import Result


class Presentation(ABC):
    """A scored result."""

    score_key: ClassVar[str]  # of the main score, in the summary
    template: ClassVar[str]  # fills the blocks of report.html
    result: Result
    summary: dict[str, Any]

    @abstractmethod
    def headline(self) -> str:
        """The score and what it rests on."""

    @abstractmethod
    def verdict(self, report: str) -> str:
        """All that a reader of the score must know, a paragraph a line. `report` says where the audit is."""

    @abstractmethod
    def stored_scores(self) -> dict[str, Any]:
        """For scores.json."""

    @abstractmethod
    def plot_tables(self) -> dict[str, pd.DataFrame]:
        """For DVC's plots, by their files' names."""

    @abstractmethod
    def figures(self) -> dict[str, bytes]:
        """The PNG of each figure that applies, by name. Only this imports matplotlib."""

    @abstractmethod
    def page_values(self) -> dict[str, Any]:
        """For `template`. report.html itself uses `scores`, `cautions`, and the formats `as_score` and `as_gap`."""
