"""A lab's own recordings: a folder, and a pattern that says how it is laid out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from myopipe.datasets.base import Dataset
from myopipe.datasets.custom.common import Common, agree
from myopipe.datasets.custom.guessing import override, suggest
from myopipe.datasets.custom.patterns import Pattern, files_in, looks_like_data
from myopipe.errors import MyopipeError, warn
from myopipe.formats import examine, glance, wfdb_header
from myopipe.formats.interpret import events
from myopipe.formats.interpret.assembly import Contents
from myopipe.formats.interpret.gaps import unbroken
from myopipe.formats.interpret.labels import label_key
from myopipe.formats.interpret.timing import UnknownRate
from myopipe.formats.table import Options, listing, naming
from myopipe.recording import Recording, Span


class Custom(Dataset):
    title = "Your own recordings"

    _common: Common | None = None

    @cached_property
    def root(self) -> Path:
        return Path(self.custom.path).expanduser().absolute()

    @cached_property
    def _pattern(self) -> Pattern:
        return Pattern(self.custom.pattern)

    @cached_property
    def _options(self) -> Options:
        own = self.custom
        return Options(own.rate_hz, own.label_column, own.channels, own.aux_channels, own.encoding, own.decimal)

    def fetch(self) -> list[Path]:
        if not self.root.is_dir():
            raise MyopipeError(f"custom.path: {self.root} is not a folder. Set it to the folder of recordings.")
        names = files_in(self.root)
        matched = {self.root / name for name in names if self._pattern.match(name) is not None}
        data = [name for name in names if looks_like_data(self.root / name)]
        if not matched:
            raise MyopipeError(self._why_none_match(names, data))
        matched -= {path for path in matched if wfdb_header(path) in matched}
        read = matched | {wfdb_header(path) for path in matched}
        if strays := [name for name in data if self.root / name not in read]:
            warn(f"{len(strays)} file(s) do not match custom.pattern and are left out: {listing(strays, 3)}")
        paths = [self.root / name for name in names if self.root / name in matched]
        paths = [path for path in paths if not self._is_ignored(self._fields(path).get("label"))]
        if not paths:
            raise MyopipeError("custom.ignore_labels: it holds the label of every file. Take some out.")
        return paths

    def prepare(self, paths: list[Path]) -> None:
        folders = {folder: events.tables_in(folder) for folder in {path.parent for path in paths}}
        self._event_tables = {path: events.table_for(path, folders[path.parent]) for path in paths}
        fields = {path: self._fields(path) for path in paths}
        labels = [found["label"] for found in fields.values() if "label" in found]
        glances = []
        for contents in self._glances(paths):
            if self.custom.label_column or "label" not in fields[paths[0]]:
                labels += [span.label for span in contents.spans] + [event.label for event in contents.events]
            glances.append(replace(contents, samples=np.empty((0, 0))))
        for table in sorted(filter(None, set(self._event_tables.values()))):
            with suppress(MyopipeError):  # `read` reports it
                labels += [event.label for event in events.read_events(table, self._options)]
        self._spellings = {"label": _commonest_spellings(labels)}
        for field in ("subject", "session", "repetition"):
            self._spellings[field] = _commonest_spellings(f[field] for f in fields.values() if field in f)
        self._peers: dict[tuple[str, ...], list[Path]] = defaultdict(list)
        for path in paths:
            self._peers[self._group(fields[path])].append(path)
        picked = [*(self.custom.channels or [""]), *self.custom.aux_channels]
        is_same_width = len({len(each.channels) for each in glances}) == 1
        self._common = agree(glances, by_number=is_same_width and all(map(str.isdigit, picked)))

    def read(self, path: Path) -> list[Recording]:
        if self._common is None:
            self.prepare(self.fetch())
        assert self._common
        contents = examine(path, self._options)
        fields = self._fields(path)
        contents = replace(contents, spans=self._with_repetitions(path, self._spans(path, contents)))
        signals = self._common.conform(contents, str(path))
        subject, session = (self._spelled(field, fields.get(field, "1")) for field in ("subject", "session"))
        recordings = unbroken(signals, self._name(path), subject, session)
        if not recordings:
            raise MyopipeError(f"{path}: its channels never have values at the same time. Set custom.channels.")
        labelled = [recording for recording in recordings if recording.spans]
        return [replace(first, notes=signals.notes) for first in labelled[:1]] + labelled[1:]

    def _why_none_match(self, names: list[str], data: list[str]) -> str:
        if not data:
            holds = f"only {listing(names, 3)}" if names else "no recordings"
            return f"custom.path: {self.root} holds {holds}. Put recordings there, or set it to their folder."
        guess = override("custom.pattern", suggest(data, labels_in_files=bool(self.custom.label_column)))
        return (
            f"custom.pattern: {self.custom.pattern!r} matches no file in {self.root}, which holds "
            f"{listing(data, 3)}. Try {guess}, or run `myopipe inspect` on the folder."
        )

    def _glances(self, paths: list[Path]) -> Iterator[Contents]:
        """All of the first file, for its labels, and the start of each other."""
        problems = []
        for index, path in enumerate(paths):
            try:
                yield (glance if index else examine)(path, self._options)
            except MyopipeError as error:
                if isinstance(error, UnknownRate) and not self.custom.skip_unreadable:
                    raise
                if not self.custom.skip_unreadable:
                    raise MyopipeError(f"{error} To go on without it, set custom.skip_unreadable.") from error
                problems.append(error)
        if len(problems) == len(paths):
            raise MyopipeError(f"none of the {len(paths)} file(s) can be read. The first: {problems[0]}")

    def _name(self, path: Path) -> str:
        return path.absolute().relative_to(self.root).as_posix().encode(errors="backslashreplace").decode()

    def _fields(self, path: Path) -> dict[str, str]:
        return self._pattern.match(self._name(path)) or {}

    def _group(self, fields: dict[str, str]) -> tuple[str, ...]:
        return tuple(label_key(fields.get(field, "")) for field in ("subject", "session", "label"))

    def _is_ignored(self, label: str | None) -> bool:
        return label is not None and label_key(label) in map(label_key, self.custom.ignore_labels)

    def _spelled(self, field: str, text: str) -> str:
        """A label that `prepare` did not see is put in lower case, so that all files still agree."""
        return self._spellings[field].get(label_key(text), text.lower())

    def _spans(self, path: Path, contents: Contents) -> list[Span]:
        """From the column that was asked for, or else the path, an event table, a column, or annotations."""
        label, table = self._fields(path).get("label"), self._event_tables.get(path)
        if label and not self.custom.label_column:
            return [Span(0, len(contents.samples), label)]
        if self.custom.label_column or (contents.label_column and not table):
            if not contents.spans:
                raise MyopipeError(f"{path}: column {contents.label_column!r} holds no label. Fill it in.")
            return [span for span in contents.spans if not self._is_ignored(span.label)]
        found = events.read_events(table, self._options) if table else contents.events
        if not found:
            raise MyopipeError(
                f"{path}: has no labels. Put {{label}} in custom.pattern, set custom.label_column, or save "
                f"an event table beside it as {path.stem}_events.tsv."
            )
        with naming(table or path):
            return events.place([event for event in found if not self._is_ignored(event.label)], contents)

    def _with_repetitions(self, path: Path, spans: list[Span]) -> tuple[Span, ...]:
        """Where none is given, number each label's files, or its runs within this file."""
        fields = self._fields(path)
        peers = self._peers.get(self._group(fields), [path])
        given = self._spelled("repetition", fields.get("repetition", ""))
        if not given and "label" in fields and not self.custom.label_column:
            given = str(peers.index(path) + 1)
        prefix = f"{self._name(path)}:" if len(peers) > 1 or "label" in fields else ""
        runs: Counter[str] = Counter()
        numbered = []
        for start, stop, label, own in spans:
            label = self._spelled("label", label)
            runs[label] += 1
            numbered.append(Span(start, stop, label, given or own or f"{prefix}{runs[label]}"))
        return tuple(numbered)


def _commonest_spellings(texts: Iterable[str]) -> dict[str, str]:
    counts = Counter(texts)
    return {label_key(text): text for text in sorted(counts, key=lambda text: (counts[text], text))}
