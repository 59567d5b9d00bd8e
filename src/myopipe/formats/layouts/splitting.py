"""From what a reader gives to a table for each trial."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.formats.interpret.labels import text_at
from myopipe.formats.layouts import array_trials, channel_tables, signal_array
from myopipe.formats.layouts.axes import Axes
from myopipe.formats.layouts.detection import (
    channel_count,
    similar_variables,
)
from myopipe.formats.layouts.detection.array_axes import Hints
from myopipe.formats.layouts.fields import (
    as_vector,
    leaf,
    named_columns,
)
from myopipe.formats.layouts.metadata import Scope
from myopipe.formats.layouts.trials import LABEL_FILE, Trials
from myopipe.formats.layouts.variables import Selection, is_signal, select
from myopipe.formats.table import Column, Options, Table, Variables, key, listing, setting


def split(source: Table | Variables, options: Options, stem: str, labels: np.ndarray | None = None) -> Trials:
    """`stem` is the file's name, and `labels` are those of a second file, for each trial or each sample."""
    beside = {} if labels is None else {LABEL_FILE: labels}
    if labels is not None:
        options = replace(options, label_column=LABEL_FILE)
    if isinstance(source, Table):
        trials = Trials(_of_table(source, options, beside))
    else:
        trials = _of_variables(source, options, Hints(stem, source.format in ("NumPy", "HDF5", "JSON")), beside)
    trials.has_label_file = labels is not None
    for table in trials.tables:
        table.format = source.format
        if labels is not None and "label" not in table.fields and LABEL_FILE not in [c.name for c in table.columns]:
            raise MyopipeError(
                f"its file of labels has {len(labels)} values, but it has {len(trials.tables)} trial(s) of "
                f"{len(table.columns[0].values)} samples. Give a label for each trial or for each sample."
            )
    return trials


def _of_table(table: Table, options: Options, beside: dict[str, np.ndarray]) -> list[Table]:
    axes = Axes(options.axes) if options.axes else None
    rows = max((len(column.values) for column in table.columns), default=0)
    if axes and not (axes.is_plain and axes.names[0] == "sample"):
        own = replace(options, label_column=None) if beside else options
        matrix, vectors = array_trials.signal_and_vectors(table.columns, axes, own)
        tables = array_trials.cut(matrix, axes, Scope(vectors | beside, ""), "", options)
        return [replace(each, rate_hz=table.rate_hz, notes=list(table.notes)) for each in tables]
    unnamed = [c for c in table.columns if c.role is None and c.length and _is_placeholder(c.name)]
    if not axes and not options.channels and len(unnamed) >= channel_count.FEW_CHANNELS:
        shortest = min(len(column.values) for column in unnamed)
        channel_count.check_tall(np.array([column.values[: min(shortest, 20_000)] for column in unnamed]).T, rows)
    for name, labels in beside.items():
        if len(labels) == 1:
            table.fields["label"] = text_at(Column.from_array(name, labels), 0)
        elif abs(len(labels) - rows) <= 0.01 * rows:
            table.columns.append(Column.from_array(name, labels))
            table.notes += [f"its file of labels has {len(labels)} values for {rows} samples"] * (len(labels) != rows)
    return [table]


def _is_placeholder(name: str) -> bool:
    """Whether a heading leaves open that the column is a channel."""
    return bool(re.fullmatch(r"(column|col|var|v|x|f|t|s|sample|value|feature|unnamed)?[\W_]*[\d.]*", key(name)))


def _of_variables(source: Variables, options: Options, hints: Hints, beside: dict[str, np.ndarray]) -> Trials:
    trials, notes = Trials([]), list(source.notes)
    pattern = options.variables
    if not pattern:
        pattern, note = similar_variables.pattern_for(source, options, beside)
        if pattern:
            trials.inferred["variables"] = pattern
            note = f"took its names to mean {pattern!r}; {setting('variables')} overrules this"
        notes += [note] * bool(note)
    selections = select(source, pattern) if pattern else [Selection(source.largest_sheet, own=source.arrays)]
    if pattern and not options.variables:
        notes += _note_unread(source, selections)
    elif others := [repr(name) for name in source.sheets if not pattern and name != selections[0].node]:
        notes.insert(0, f"read the sheet {selections[0].node!r}, which has most numbers, and not {', '.join(others)}")
    recordings = _by_recording(selections)
    for number, channels in enumerate(recordings):
        parts = {}
        for channel, selection in channels.items():
            selection.shared |= beside
            fields = _fields(selection, number, len(recordings), options, source.format == "JSON")
            if source.sheets:
                parts[channel] = _of_table(source.sheets[selection.node], options, {} if "label" in fields else beside)
            else:
                own = replace(options, axes=options.axes or trials.inferred.get("axes"))
                parts[channel], axes = signal_array.read(selection, own, hints)
                trials.inferred |= {"axes": axes} if axes else {}
            for table in parts[channel]:
                is_one = len(parts[channel]) == 1
                table.fields = {f: v for f, v in fields.items() if is_one or f != "repetition"} | table.fields
                table.notes = notes + table.notes
        trials.tables += parts[""] if "" in parts else channel_tables.side_by_side(parts)
    return trials


def _by_recording(selections: list[Selection]) -> list[dict[str, Selection]]:
    """The selections of each recording, by their channel or else by ""."""
    if "channel" not in selections[0].fields:
        return [{"": selection} for selection in selections]
    groups: dict[tuple[str, ...], dict[str, Selection]] = defaultdict(dict)
    for selection in selections:
        channels = groups[tuple(value for name, value in selection.fields.items() if name != "channel")]
        if (twin := channels.setdefault(selection.fields["channel"], selection)) is not selection:
            raise MyopipeError(
                f"{twin.node!r} and {selection.node!r} would be one channel of one trial. "
                f"Tell them apart in {setting('variables')}."
            )
    return list(groups.values())


def _fields(selection: Selection, number: int, count: int, options: Options, trusts_names: bool) -> dict[str, str]:
    """What the name, single values and vectors with a value for each recording say about this one.

    A lone recording's own "subject" or "exercise" is often stale, so it counts only if asked for or `trusts_names`.
    """
    named = named_columns(options)
    fields = {name: value for name, value in selection.fields.items() if name != "channel" and name not in named}
    private = Scope(selection.beside | selection.own, selection.node)
    shared = Scope(selection.shared, selection.node)
    for scope, size, is_trusted in ((shared, 1, False), (shared, count, count > 1), (private, 1, count > 1)):
        for name, path in scope.field_variables(options, size).items():
            values = as_vector(scope.arrays[path])
            is_names = size > 1 and values.tolist() == scope.channel_names(size) and _has_width(selection, size)
            if name in named or ((is_trusted or trusts_names) and name not in selection.fields and not is_names):
                fields[name] = text_at(Column.from_array(name, values), number if size > 1 else 0)
    return fields


def _has_width(selection: Selection, size: int) -> bool:
    return any(array.ndim > 1 and size in array.shape for array in selection.own.values())


def _note_unread(source: Variables, selections: list[Selection]) -> list[str]:
    read = {name for selection in selections for name in (selection.node, *selection.own)}
    unread = [name for name in source.sheets if name not in read] + [
        name
        for name, array in source.arrays.items()
        if name not in read and is_signal(name, array) and array.size > 100 and not re.match("y|time", leaf(name))
    ]
    return [f"left out, as their names do not fit: {listing(unread, 6)}"] if unread else []
