"""A stream of the Lab Streaming Layer (LSL)."""

import sys
import time
from collections.abc import Iterator
from contextlib import redirect_stdout
from typing import Any

import numpy as np

from myopipe.devices.source import Device
from myopipe.devices.timing.arrival_rate import ArrivalRate
from myopipe.errors import MyopipeError, import_extra, warn
from myopipe.formats.interpret import units
from myopipe.formats.interpret.timing import same_rate
from myopipe.formats.table import Column, Table

_SEARCH_S = 5
_POLL_S = 0.5  # Python sees Ctrl-C only between calls to liblsl
_SILENT_S, _DEAD_S = 2, 10


def connect(name: str, rate_hz: float | None) -> Device:
    """The one stream that has this name or type. `rate_hz` overrules the rate that it states."""
    try:
        lsl = import_extra("pylsl", "lsl", "--lsl")
    except RuntimeError as error:
        raise MyopipeError("pylsl cannot find liblsl. Install it, or name it in PYLSL_LIB.") from error
    where = f"stream {name!r}"
    inlet = lsl.StreamInlet(_find(lsl, name))
    try:
        info = inlet.info(_SEARCH_S)
    except (lsl.util.TimeoutError, lsl.util.LostError) as error:
        raise MyopipeError(
            f"{where} was found, but did not describe itself within {_SEARCH_S} s. "
            "Check that its program still runs, and that no firewall blocks it."
        ) from error
    if info.channel_format() == lsl.cf_string:
        raise MyopipeError(f"{where} carries text, such as markers. Name the stream of EMG.")
    headings = Table("LSL", _columns(info), rate_hz or info.nominal_srate() or None)
    arrival = ArrivalRate(where)
    batches = _batches(lsl, inlet, where, arrival)
    if rate_hz and info.nominal_srate() and not same_rate(rate_hz, info.nominal_srate()):
        batches = (rows[:, :-1] for rows in batches)  # LSL deduces stamps from the rate that was overruled
    else:
        headings.columns.append(Column("LSL time", np.empty(0), "s", "time"))
    return Device(where, headings, batches, arrival)


def _find(lsl: Any, name: str) -> Any:
    deadline = time.monotonic() + _SEARCH_S
    while True:
        seen = lsl.resolve_streams(1.0)
        found = [stream for stream in seen if name in (stream.name(), stream.type())]
        if len(found) == 1:
            return found[0]
        if found or time.monotonic() >= deadline:
            raise MyopipeError(
                f"{len(found) or 'no'} Lab Streaming Layer streams have the name or type {name!r}. Start the "
                f"device's program and name one. Visible now: {', '.join(s.name() for s in seen) or 'none'}"
            )


def _columns(info: Any) -> list[Column]:
    count = info.channel_count()
    with redirect_stdout(sys.stderr):  # pylsl prints its doubts among our decisions
        described = info.get_channel_labels(), info.get_channel_units()
    labels, stated = (each if each and len(each) == count else [""] * count for each in described)
    headings = map(units.split_heading, labels if all(labels) else [""] * count)
    return [
        Column(name, np.empty(0), units.standard(unit or "") or in_label)
        for (name, in_label), unit in zip(headings, stated, strict=True)
    ]


def _batches(lsl: Any, inlet: Any, where: str, arrival: ArrivalRate) -> Iterator[np.ndarray]:
    """(rows, channels + 1), with the time stamps last. liblsl waits for a lost device for ever, so we count."""
    silent_s = 0.0
    while True:
        try:
            sample, stamp = inlet.pull_sample(timeout=_POLL_S)  # returns at once when there is one
            rest, stamps = inlet.pull_chunk() if sample is not None else ([], [])
        except lsl.util.LostError:
            warn(f"{where} has ended: its program closed it, or the connection was lost.")
            return
        silent_s = silent_s + _POLL_S if sample is None else 0.0
        if silent_s == _SILENT_S:
            warn(f"{where} has sent nothing for {_SILENT_S} s. Still waiting.")
            arrival.restart()
        if silent_s >= _DEAD_S:
            raise MyopipeError(f"{where} has sent nothing for {_DEAD_S} s. Check the device and its program.")
        if sample is not None:
            arrival.add(1 + len(rest), time.monotonic())
            yield np.column_stack([np.array([sample, *rest], float), [stamp, *stamps]])
