"""Joining channels that each have a variable, a sheet or a file of their own."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.formats.interpret import roles
from myopipe.formats.table import Column, Table, listing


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
