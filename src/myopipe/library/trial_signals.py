"""The channels, units and time grid of the trials that `from_arrays` is given."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from myopipe.datasets.custom.common import agree
from myopipe.errors import MyopipeError
from myopipe.formats.frames import frame_table
from myopipe.formats.interpret import gaps, roles, units
from myopipe.formats.interpret.assembly import Contents, assemble
from myopipe.formats.table import Column, Options
from myopipe.library.given_trials import GivenTrial
from myopipe.recording import Channel, Signals

_MOST_WITHOUT_DOUBT = 8  # channels, in a trial that has fewer samples than channels
_SPAN_COLUMN = "place among the given spans"


def signals_of(
    trials: Sequence[GivenTrial], rate_hz: float, names: Sequence[Any] | None, targets: Sequence[str], appended: int
) -> list[Signals]:
    """`names` are of an array's channels, or of the DataFrames' columns to use.

    `targets` are headings of channels. `appended` of them are an array's last channels, which `names` leaves out.
    """
    if isinstance(names, str):
        raise MyopipeError(f"channels must be a list of names, such as [{names!r}].")
    if not any(are_frames := [isinstance(trial.rows, pd.DataFrame) for trial in trials]):
        samples, count = trials[0].rows.shape
        channels = named_channels(names, samples, count - appended) + tuple(map(_channel, targets[:appended]))
        if len({channel.name for channel in channels}) < len(channels):
            raise MyopipeError("targets: one has the name of a channel of the signals. Give only its name, or another.")
        return [_of_array(trial, rate_hz, channels) for trial in trials]
    if not all(are_frames):
        raise MyopipeError("signals mixes arrays and DataFrames. Give all trials in one form.")
    options = Options(rate_hz, _SPAN_COLUMN, None if names is None else list(map(str, names)), targets=targets)
    found = [_of_frame(trial, options) for trial in trials]
    common = agree(found, by_number=False)
    return [common.conform(own, f"signals, {trial.name}") for own, trial in zip(found, trials, strict=True)]


def named_channels(names: Sequence[Any] | None, samples: int, count: int) -> tuple[Channel, ...]:
    """The channels of an array of shape (samples, count)."""
    if names is None and count > max(samples, _MOST_WITHOUT_DOUBT):
        raise MyopipeError(
            f"signals: a trial has {samples} samples of {count} channels. If the channels come first, give "
            "signals.transpose(0, 2, 1), or .T of each trial. If there really are so many, name them in channels=."
        )
    if names is None:
        return tuple(Channel(f"column {number}") for number in range(1, count + 1))
    channels = tuple(name if isinstance(name, Channel) else _channel(str(name)) for name in names)
    if not len(channels) == len({channel.name for channel in channels}) == count:
        raise MyopipeError(f"channels: the signals have {count}, so give {count} different names.")
    return channels


def _channel(heading: str) -> Channel:
    name, unit = units.split_heading(heading)
    return Channel(name, "aux" if roles.by_name(name, unit) == "aux" else "emg", unit)


def _of_array(trial: GivenTrial, rate_hz: float, channels: tuple[Channel, ...]) -> Signals:
    samples = np.asarray(trial.rows)
    if samples.shape[1] != len(channels):
        raise MyopipeError(
            f"signals: {trial.name} has {samples.shape[1]} channels, and the first has {len(channels)}. "
            "Give each as (samples, channels), with the same channels."
        )
    if not np.isfinite(samples).all():
        samples = np.column_stack([gaps.fill_short(column, rate_hz)[0] for column in samples.T])
    return Signals(samples, rate_hz, channels, tuple(trial.spans))


def _of_frame(trial: GivenTrial, options: Options) -> Contents:
    """Read as a file is. Its time column may move rows, so the spans travel with them as a column."""
    table = frame_table(trial.rows)
    places = np.repeat(np.arange(len(trial.spans)), [span.stop - span.start for span in trial.spans])
    table.columns.append(Column.from_array(_SPAN_COLUMN, places))
    try:
        found = assemble(table, options)
    except MyopipeError as error:
        raise MyopipeError(f"signals, {trial.name}: {error}") from error
    spans = [
        span._replace(label=given.label, repetition=given.repetition or span.repetition)
        for span in found.spans
        for given in [trial.spans[int(span.label)]]
    ]
    return replace(found, spans=tuple(spans))
