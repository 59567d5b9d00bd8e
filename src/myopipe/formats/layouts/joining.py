"""Putting pieces together: channels side by side, and trials one after another with a gap between."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.formats import limits
from myopipe.formats.interpret import roles
from myopipe.formats.interpret.assembly import Contents
from myopipe.formats.interpret.timing import same_rate
from myopipe.formats.table import Column, Table, listing, setting
from myopipe.recording import LONGEST_FILLED_GAP_S


@dataclass(frozen=True, eq=False)
class Trial(Contents):
    """Contents, with the settings for the file's layout that evidence stood in for."""

    layout: Mapping[str, str] = field(default_factory=dict)


def side_by_side(channels: Mapping[str, list[Table]]) -> list[Table]:
    """Each channel's trials, by the channel's name or number, as trials of all channels."""
    counts = {name: len(tables) for name, tables in channels.items()}
    if len(set(counts.values())) > 1:
        found = listing([f"{name}: {count}" for name, count in counts.items()])
        raise MyopipeError(f"its channels differ in their number of trials ({found}). Give each the same trials.")
    return [_joined(dict(zip(channels, tables, strict=True))) for tables in zip(*channels.values(), strict=True)]


def _joined(tables: dict[str, Table]) -> Table:
    first = next(iter(tables.values()))
    if any(table.fields != first.fields for table in tables.values()):
        raise MyopipeError("its channels differ in the labels of their trials. Give each the same trials.")
    columns: list[Column] = []
    for channel, table in tables.items():
        signals = _signals(table)
        name = f"ch{channel}" if channel.isdigit() else channel
        for number, column in enumerate(signals, 1):
            column.name = name if len(signals) == 1 else f"{name} {column.name or number}"
            column.rate_hz = column.rate_hz or (table.rate_hz if table.rate_hz != first.rate_hz else None)
        columns += signals
    others = [column for column in first.columns if column not in columns]
    lengths = [len(column.values) for column in columns if not column.rate_hz] or [0]
    if min(lengths) < 0.99 * max(lengths):
        raise MyopipeError(
            f"its channels have from {min(lengths)} to {max(lengths)} samples, so they were not recorded together. "
            "If they are trials, write {repetition} for {channel}."
        )
    notes = [note for table in tables.values() for note in table.notes]
    return replace(first, columns=columns + others, notes=notes, store=None)


def _signals(table: Table) -> list[Column]:
    """The columns of one channel's table that are neither its clock nor its labels."""
    found = [c for c in table.columns if (c.role or roles.by_name(c.name, c.unit)) in (None, "emg", "aux") and c.length]
    varying = [c for c in found if np.mean(np.diff(c.values[:2000]) < 0) > 0.02]
    return varying or found


def end_to_end(trials: list[Trial]) -> Trial:
    """One signal in which a long dropout parts the trials, so that no filter or window reaches across."""
    first = trials[0]
    if len(trials) == 1:
        return first
    if any(trial.channels != first.channels or not same_rate(trial.rate_hz, first.rate_hz) for trial in trials):
        raise MyopipeError(
            f"its trials differ in their channels or rates. Choose with {setting('variables')} or "
            f"{setting('channels')}."
        )
    gap = int(LONGEST_FILLED_GAP_S * first.rate_hz) + 2
    starts = np.cumsum([0, *(len(trial.samples) + gap for trial in trials)]).tolist()
    limits.check_shape(starts[-1], len(first.channels))
    samples = np.full((starts[-1] - gap, len(first.channels)), np.nan)
    spans = []
    for start, trial in zip(starts, trials, strict=False):
        samples[start : start + len(trial.samples)] = trial.samples
        spans += [span._replace(start=span.start + start, stop=span.stop + start) for span in trial.spans]
    notes = [f"holds {len(trials)} trials, which a gap keeps apart", *(n for trial in trials for n in trial.notes)]
    return replace(
        first,
        samples=samples,
        spans=tuple(spans),
        notes=tuple(dict.fromkeys(notes)),
        keeps_time=False,
        fields={f: v for f, v in first.fields.items() if all(trial.fields.get(f) == v for trial in trials)},
    )
