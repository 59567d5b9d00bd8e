"""Recordings that lie in several files: a file for each channel, or for each slice of time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from myopipe.datasets.custom.path_pattern import PathPattern, files_in
from myopipe.errors import MyopipeError
from myopipe.formats import examine_all, examine_channels
from myopipe.formats.interpret.timing import same_rate
from myopipe.formats.layouts.trials import Trial
from myopipe.formats.table import Options, key
from myopipe.recording import Span

# A recording's slices in order, and the file of each channel in each. The channel is "" where a file holds all.
Files = list[dict[str, Path]]


def group(fields: Mapping[Path, Mapping[str, str]]) -> dict[Path, Files]:
    """The files of each recording, under its first. `fields` are what the pattern reads in each, in order."""

    def apart_from(path: Path, *names: str) -> tuple[str, ...]:
        return tuple(key(value) for name, value in fields[path].items() if name not in names)

    by_channel: dict[object, dict[str, list[Path]]] = defaultdict(lambda: defaultdict(list))
    for path, own in fields.items():
        by_channel[apart_from(path, "channel") if "channel" in own else path][own.get("channel", "")].append(path)
    recordings: dict[object, Files] = defaultdict(list)
    for channels in by_channel.values():
        if len(set(map(len, channels.values()))) > 1:
            counts = ", ".join(f"{len(paths)} of {name!r}" for name, paths in channels.items())
            raise MyopipeError(
                f"{next(iter(channels.values()))[0]}: the files like it do not make whole recordings, with {counts}. "
                "Add the missing ones, or put {repetition} in custom.pattern."
            )
        for paths in zip(*channels.values(), strict=True):
            first = paths[0]
            recording = apart_from(first, "channel", "slice") if "slice" in fields[first] else first
            recordings[recording].append(dict(zip(channels, paths, strict=True)))
    return {next(iter(files[0].values())): files for files in recordings.values()}


def examine_files(files: Files, options: Options, label_files: Mapping[Path, Path]) -> list[Trial]:
    """A recording's trials. `label_files` go by the recording's files."""
    slices = []
    for channels in files:
        first = next(iter(channels.values()))
        labels = label_files.get(first)
        trials = examine_all(first, options, labels) if "" in channels else examine_channels(channels, options, labels)
        if len(files) == 1:
            return trials
        slices.append(trials[0])
        is_alike = trials[0].channels == slices[0].channels and same_rate(trials[0].rate_hz, slices[0].rate_hz)
        if len(trials) > 1 or not is_alike:
            raise MyopipeError(
                f"{first}: cannot continue the slice before it, as it holds several trials, other channels or "
                "another rate. Write {repetition} for {slice} in custom.pattern."
            )
    return [_one_after_another(slices)]


def examine_with_siblings(path: Path, options: Options, pattern: str | None) -> list[Trial]:
    """A file's trials, with the other channels' files where `pattern` has {channel} and its end fits `path`."""
    levels = PathPattern(pattern).text.split("/") if pattern else []
    tail = next((levels[place:] for place, level in enumerate(levels) if "{channel" in key(level)), [])
    path = path.absolute()
    if tail and len(tail) <= len(path.parents) and path.is_file():
        root, layout = path.parents[len(tail) - 1], PathPattern("/".join(tail))
        if own := layout.match(path.relative_to(root).as_posix()):
            matches = {root / name: layout.match(name) for name in files_in(root)}
            alike = {
                other: found
                for other, found in matches.items()
                if found and found | {"channel": ""} == own | {"channel": ""}
            }
            for channels in (channels for files in group(alike).values() for channels in files):
                if path in channels.values():
                    return examine_channels(channels, options)
    return examine_all(path, options)


def _one_after_another(slices: Sequence[Trial]) -> Trial:
    spans: list[Span] = []
    offset = 0
    for each in slices:
        for start, stop, label, repetition in each.spans:
            if spans and spans[-1][1:] == (offset + start, label, repetition):
                start = spans.pop().start - offset
            spans.append(Span(offset + start, offset + stop, label, repetition))
        offset += len(each.samples)
    notes = tuple(dict.fromkeys(note for each in slices for note in each.notes))
    samples = np.concatenate([each.samples for each in slices])
    return replace(slices[0], samples=samples, spans=tuple(spans), notes=notes)
