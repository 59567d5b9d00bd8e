"""The facts about a folder, found by reading it with the settings that are then suggested."""

from collections import Counter
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from myopipe.audit.findings import audit, summarise
from myopipe.cli.common.printing import print_table
from myopipe.cli.inspection.inspect_file import Example, printable, seconds_by_label, show_labels, show_list
from myopipe.config.custom import CustomSettings
from myopipe.config.schema import DataSettings
from myopipe.datasets.custom.dataset import Custom
from myopipe.datasets.custom.files import PathPattern as Pattern
from myopipe.datasets.custom.files import files_in, looks_like_data
from myopipe.datasets.custom.guessing import override, suggest
from myopipe.errors import MyopipeError
from myopipe.formats import FORMATS, glance
from myopipe.formats.interpret import events
from myopipe.formats.interpret.assembly import Contents
from myopipe.formats.interpret.timing import UnknownRate
from myopipe.formats.table import Options, listing
from myopipe.recording import Signals, emg_columns
from myopipe.support.names import natural_order
from myopipe.support.progress import Progress


def describe(folder: Path, options: Options, pattern: str | None) -> tuple[dict[str, Any], Example | None]:
    folder = folder.absolute()
    names = files_in(folder)
    if pattern:
        layout = Pattern(pattern)
        chosen = [name for name in names if layout.match(name) is not None]
    else:
        chosen = [name for name in names if looks_like_data(folder / name) and not name.endswith(".json")]
    if not chosen:
        wanted = f"matches {pattern!r}" if pattern else f"ends in {', '.join(FORMATS)}"
        raise MyopipeError(f"{folder}: no file {wanted} (it holds {listing(names, 3) or 'none'}). Set --pattern.")
    files, rateless, unreadable = _survey(folder, chosen, options)
    if not files and not rateless:
        raise MyopipeError(f"none of the {len(chosen)} file(s) can be read. The first: {unreadable[0]}")
    tables = {parent: events.tables_in(parent) for parent in {(folder / name).parent for name in chosen}}
    labelled = {name for name, contents in files.items() if contents.spans or contents.events}
    labelled |= {name for name in chosen if events.table_for(folder / name, tables[(folder / name).parent])}
    has_labels = bool(options.label_column) or 2 * len(labelled) > len(files) + len(rateless)
    pattern = pattern or suggest([*files, *rateless], has_labels)
    given = {name: value for name, value in asdict(options).items() if value}
    settings = {"path": str(folder), "pattern": pattern, **given}
    matches = [fields for fields in map(Pattern(pattern).match, chosen) if fields is not None]
    facts: dict[str, Any] = {
        "folder": printable(str(folder)),
        "files": len(matches),
        "formats": Counter(contents.format for contents in files.values()),
        "rates_hz": sorted({contents.rate_hz for contents in files.values()}),
        "files_without_rate": len(rateless),
        "subjects": sorted({fields.get("subject", "1") for fields in matches}, key=natural_order),
        "sessions": sorted({fields.get("session", "1") for fields in matches}, key=natural_order),
        "unreadable": unreadable,
        "each_file": [
            {"file": name, "format": c.format, "rate_hz": c.rate_hz, "emg": len(emg_columns(c.channels))}
            for name, c in files.items()
        ],
    }
    example = None
    if rateless:
        facts["labels_in_paths"] = sorted({f["label"] for f in matches if "label" in f}, key=natural_order)
        settings["rate_hz"] = "RATE"
    else:
        custom = CustomSettings(**settings, skip_unreadable=True)
        try:
            read, example = _read_all(Custom(folder, DataSettings(), custom))
        except MyopipeError as error:  # the files may each be fine, and have nothing in common
            read = {"problem": str(error)}
        facts |= read
    overrides = (override(f"custom.{name}", value) for name, value in settings.items())
    return facts | {
        "settings": settings,
        "command": f"dvc exp run -S dataset=custom {' '.join(overrides)}",
    }, example


def _survey(folder: Path, names: list[str], options: Options) -> tuple[dict[str, Contents], list[str], list[str]]:
    """The files that can be read, those that lack only a rate, and what is wrong with the others."""
    files, rateless, unreadable = {}, [], []
    for name in names:
        try:
            files[name] = replace(glance(folder / name, options), samples=np.empty((0, 0)))
        except UnknownRate:
            rateless.append(name)
        except MyopipeError as error:
            unreadable.append(str(error))
    return files, rateless, unreadable


def _read_all(dataset: Custom) -> tuple[dict[str, Any], Example | None]:
    paths = dataset.fetch()
    dataset.prepare(paths)
    facts: dict[str, Any] = {"unreadable": [], "labels": Counter(), "duration_s": 0.0}
    summaries, subjects, example = [], set(), None
    progress = Progress("Reading", len(paths))
    for path in paths:
        try:
            recordings = dataset.read(path)
        except MyopipeError as error:
            recordings = []
            facts["unreadable"].append(str(error))
        for each in recordings:
            example = example or (Signals(each.samples, each.rate_hz, each.channels, each.spans), each.name)
            facts |= {"rate_hz": each.rate_hz, "channels": [asdict(channel) for channel in each.channels]}
            facts["duration_s"] += len(each.samples) / each.rate_hz
            facts["labels"].update(seconds_by_label([each]))
            subjects.add(each.subject)
            summaries.append(summarise(each))
        progress.advance()
    facts["findings"] = [finding.message for finding in audit(summaries).findings]
    return facts | ({"subjects": sorted(subjects, key=natural_order)} if subjects else {}), example


def show(facts: dict[str, Any]) -> None:
    print(f"{facts['folder']}: {facts['files']} file(s)")
    if "rate_hz" in facts:
        print(f"{', '.join(facts['formats'])}; {facts['rate_hz']:.8g} Hz; {facts['duration_s']:,.1f} s in all")
    print(f"Subjects ({len(facts['subjects'])}): {listing(facts['subjects'])}")
    print(f"Sessions ({len(facts['sessions'])}): {listing(facts['sessions'])}")
    if labels := facts.get("labels_in_paths"):
        print(f"Labels ({len(labels)}): {listing(labels, 30)}")
    if "channels" in facts:
        rows = [[printable(cell) for cell in channel.values()] for channel in facts["channels"]]
        print_table("Channels", ("name", "kind", "unit"), rows)
        show_labels("Labels", facts["labels"])
    if "problem" in facts:
        rows = [[printable(str(cell)) for cell in file.values()] for file in facts["each_file"][:40]]
        print_table("Files", ("file", "format", "Hz", "EMG channels"), rows)
        show_list("These do not make one dataset", [facts["problem"]])
    show_list("Unreadable (custom.skip_unreadable goes on without them)", facts["unreadable"], most=6)
    show_list("Audit", facts.get("findings", []))
    print("\nIf the subjects and labels are not as you meant, correct the pattern and pass it as --pattern.")
    if count := facts["files_without_rate"]:
        print(f"{count} file(s) lack a rate: write it, in Hz, for RATE, and pass --rate-hz to see more.")
    print(f"In a workspace, run:\n\n  {printable(facts['command'])}")
