"""Reading all of a folder as a run would."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from myopipe.audit.findings import Summary, summarise
from myopipe.cli.inspection.inspect_file import Example, seconds_by_label
from myopipe.config.custom import FolderSettings
from myopipe.config.schema import DataSettings
from myopipe.datasets.custom.dataset import Custom
from myopipe.errors import MyopipeError
from myopipe.experiment.dataset_cleaning import recording_entry
from myopipe.experiment.records import RecordingEntry
from myopipe.formats.table import listing
from myopipe.recording import Channel, Recording, Signals
from myopipe.support.progress import Progress


@dataclass
class FolderContents:
    summaries: list[Summary] = field(default_factory=list)
    subjects: set[str] = field(default_factory=set)
    sessions: set[str] = field(default_factory=set)
    channels: tuple[Channel, ...] = ()
    targets: tuple[str, ...] = ()  # among the channels
    rate_hz: float = 0.0
    duration_s: float = 0.0
    seconds: Counter[str] = field(default_factory=Counter)  # of each label
    entries: list[RecordingEntry] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    error: str = ""  # where the files may each be fine, and have nothing in common
    example: Example | None = None

    def add(self, each: Recording) -> None:
        self.example = self.example or (Signals(each.samples, each.rate_hz, each.channels, each.spans), each.name)
        self.rate_hz, self.channels = each.rate_hz, each.channels
        self.duration_s += len(each.samples) / each.rate_hz
        self.seconds.update({label: own for label, own in seconds_by_label([each]).items() if label})
        self.entries.append(recording_entry(each, offset=0))
        self.subjects.add(each.subject)
        self.sessions.add(each.session)
        self.summaries.append(summarise(each))

    def problem(self) -> str:
        """Why the files make no dataset, or else ""."""
        if self.error or not self.summaries:
            return self.error or "".join(self.unreadable[:1]) or "No file holds a recording."
        if len(self.seconds) < 2 and not self.targets:
            return (
                f"There must be two classes or more, and the labels are: {listing(list(self.seconds)) or 'none'}. "
                "Say where the labels are with --pattern, --label-column or --label-files, or name a continuous "
                "channel to predict with --targets."
            )
        return ""


def read_folder(custom: FolderSettings) -> FolderContents:
    data = DataSettings(targets=custom.targets or "none")
    dataset = Custom(Path(custom.path), data, custom.custom.model_copy(update={"skip_unreadable": True}))
    contents = FolderContents()
    try:
        paths = dataset.chosen()
        dataset.prepare(paths)
    except MyopipeError as error:
        return FolderContents(error=str(error))
    contents.cautions, contents.targets = dataset.cautions, dataset.targets
    progress = Progress("Reading", len(paths))
    for path in paths:
        for each in dataset.read_or_skip(path):
            if isinstance(each, Recording):
                contents.add(each)
            else:
                contents.unreadable.append(str(each))
        progress.advance()
    return contents
