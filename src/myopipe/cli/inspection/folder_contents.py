"""Reading all of a folder as a run would, and foreseeing why that run would fail."""

import math
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from myopipe.audit.findings import Summary, audit, summarise
from myopipe.cli.inspection.inspect_file import Example, seconds_by_label
from myopipe.config import defaults
from myopipe.config.custom import CustomSettings
from myopipe.config.schema import CleanSettings, DataSettings, SegmentSettings
from myopipe.datasets.custom.dataset import Custom
from myopipe.errors import MyopipeError
from myopipe.formats.table import listing
from myopipe.recording import Channel, Recording, Signals
from myopipe.support.progress import Progress


@dataclass
class FolderContents:
    summaries: list[Summary] = field(default_factory=list)
    subjects: set[str] = field(default_factory=set)
    sessions: set[str] = field(default_factory=set)
    channels: tuple[Channel, ...] = ()
    rate_hz: float = 0.0
    duration_s: float = 0.0
    seconds: Counter[str] = field(default_factory=Counter)  # of each label
    spans_ms: dict[str, list[float]] = field(default_factory=dict)  # the lengths of each label's stretches
    unreadable: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    error: str = ""  # where the files may each be fine, and have nothing in common
    example: Example | None = None

    def add(self, each: Recording) -> None:
        self.example = self.example or (Signals(each.samples, each.rate_hz, each.channels, each.spans), each.name)
        self.rate_hz, self.channels = each.rate_hz, each.channels
        self.duration_s += len(each.samples) / each.rate_hz
        self.seconds.update(seconds_by_label([each]))
        for start, stop, label, _ in each.spans:
            self.spans_ms.setdefault(label, []).append(1000 * (stop - start) / each.rate_hz)
        self.subjects.add(each.subject)
        self.sessions.add(each.session)
        self.summaries.append(summarise(each))

    def findings(self) -> list[str]:
        return [finding.message for finding in audit(self.summaries).findings]

    def problem(self, knows_rate: bool) -> str:
        """Why a run would fail, or else ""."""
        if self.error or not self.summaries:
            return self.error or "".join(self.unreadable[:1]) or "No file holds a recording."
        if len(self.seconds) < 2:
            return (
                f"There must be two classes or more, and the labels are: {listing(list(self.seconds)) or 'none'}. "
                "Say where the labels are with --pattern, --label-column or --label-files."
            )
        try:
            if knows_rate:
                self.other_settings()
        except MyopipeError as error:
            return f"At {self.rate_hz:g} Hz, the labelled stretches are too short for a window. {error}"
        return ""

    def other_settings(self) -> dict[str, Any]:
        """A shorter window, where the usual one would not fit in the typical stretch of half the labels."""
        _, rate_hz = defaults.resolve_clean(CleanSettings(), self.rate_hz)
        usual_ms = float(defaults.resolve_segment(SegmentSettings(), rate_hz).window_ms)
        typical = sorted(sorted(lengths)[len(lengths) // 2] for lengths in self.spans_ms.values())
        fitting_ms = typical[(len(typical) - 1) // 2]
        if fitting_ms >= usual_ms:
            return {}
        window_ms = max(1, math.floor(fitting_ms))
        defaults.resolve_segment(SegmentSettings(window_ms=window_ms), rate_hz)
        return {"segment.window_ms": window_ms}


def read_folder(custom: CustomSettings) -> FolderContents:
    dataset = Custom(Path(custom.path), DataSettings(), custom.model_copy(update={"skip_unreadable": True}))
    contents = FolderContents()
    try:
        paths = dataset.chosen()
        dataset.prepare(paths)
    except MyopipeError as error:
        return FolderContents(error=str(error))
    contents.cautions = dataset.cautions
    progress = Progress("Reading", len(paths))
    for path in paths:
        for each in dataset.read_or_skip(path):
            if isinstance(each, Recording):
                contents.add(each)
            else:
                contents.unreadable.append(str(each))
        progress.advance()
    return contents
