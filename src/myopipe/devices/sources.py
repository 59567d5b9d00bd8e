"""Live signals, as chunks of (samples, channels) in a model's channels and units."""

import codecs
import io
import itertools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from myopipe.errors import MyopipeError, import_extra, warn
from myopipe.formats.interpret.matching import match
from myopipe.formats.interpret.units import split_heading, standard
from myopipe.formats.text.cells import number
from myopipe.recording import Channel, Signals

Chunks = Iterator[np.ndarray]

_REPLAY_CHUNK_S = 0.01
_LONGEST_LINE = 1 << 20
_MOST_WARNINGS = 5
_LSL_SEARCH_S = 5
_LSL_GAP_S = 0.25  # wireless devices deliver in bursts, so smaller jumps in time are not losses


def replay(signals: Signals) -> Chunks:
    """A recording at its own pace."""
    size, started = max(1, round(_REPLAY_CHUNK_S * signals.rate_hz)), time.monotonic()
    for start in range(0, len(signals.samples), size):
        chunk = signals.samples[start : start + size]
        time.sleep(max(0, started + (start + len(chunk)) / signals.rate_hz - time.monotonic()))
        yield chunk


def text_rows(source: io.BufferedReader, channels: tuple[Channel, ...]) -> Chunks:
    """One sample a line, under an optional line of names. Yields whatever has arrived, without waiting."""
    batches = _lines(source)
    first_batch = next(batches, None)
    if first_batch is None:
        raise MyopipeError("standard input is empty. Pipe one sample a line into it, or name a file to replay.")
    line = first_batch[0][1]
    separator = next((mark for mark in "\t;," if mark in line), None)
    cells = [cell.strip().strip('"') for cell in line.strip().rstrip(";,").split(separator)]
    if any(cell and cell.lower() != "nan" and number(cell) is None for cell in cells):
        headings = map(split_heading, cells)
        indices, factors = match(
            tuple(Channel(name, "emg", unit) for name, unit in headings), channels, "standard input"
        )
        first_batch = first_batch[1:]
    elif len(cells) == len(channels):
        indices, factors = np.arange(len(cells)), np.ones(len(cells))
    else:
        raise MyopipeError(
            f"standard input has {len(cells)} columns, and the model needs {len(channels)}: "
            f"{', '.join(channel.name for channel in channels)}. Send just those, or a first line of names."
        )
    warnings = itertools.count()
    for batch in itertools.chain([first_batch], batches):
        chunk = np.full((len(batch), len(channels)), np.nan)
        for row, (line_number, line) in zip(chunk, batch, strict=True):
            values = line.split(separator)
            try:
                if any(value.strip() for value in values[len(cells) :]):
                    raise ValueError
                row[:] = [float(values[index].strip('" ').replace(",", ".") or "nan") for index in indices]
            except (ValueError, IndexError):
                if next(warnings) < _MOST_WARNINGS:
                    warn(f"standard input, line {line_number}: not {len(cells)} numbers; taken as a lost sample.")
        yield chunk * factors


def _lines(source: io.BufferedReader) -> Iterator[list[tuple[int, str]]]:
    """Batches of numbered lines, less blank ones and the comments at the top."""
    is_utf16 = source.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # as PowerShell writes
    decoder = codecs.getincrementaldecoder("utf-16" if is_utf16 else "utf-8-sig")("replace")
    newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
    unfinished, count, begun, ended = "", 0, False, False
    while not ended:
        data = source.read1(1 << 16)
        ended = not data
        *lines, unfinished = (unfinished + newlines.decode(data, ended) + "\n" * ended).split("\n")
        if len(unfinished) > _LONGEST_LINE:
            raise MyopipeError(f"standard input, line {count + 1}: it has no end. Send text, one sample a line.")
        batch = [(place, line) for place, line in enumerate(lines, count + 1) if line.strip(" ")]
        if batch := batch if begun else list(itertools.dropwhile(lambda pair: pair[1][0] in "#%", batch)):
            begun = True
            yield batch
        count += len(lines)


def lab_streaming_layer(name: str, channels: tuple[Channel, ...]) -> tuple[float | None, Chunks]:
    """The rate and chunks of the stream that has this name or type."""
    try:
        lsl = import_extra("pylsl", "lsl", "--lsl")
    except RuntimeError as error:
        raise MyopipeError("pylsl cannot find liblsl. Install it, or name it in PYLSL_LIB.") from error
    deadline = time.monotonic() + _LSL_SEARCH_S
    found: list[Any] = []
    while not found and time.monotonic() < deadline:
        seen = lsl.resolve_streams(1.0)
        found = [stream for stream in seen if name in (stream.name(), stream.type())]
    if len(found) != 1:
        raise MyopipeError(
            f"{len(found) or 'no'} Lab Streaming Layer streams have the name or type {name!r}. "
            f"Start the device's program and name one. Visible now: {', '.join(s.name() for s in seen) or 'none'}"
        )
    inlet = lsl.StreamInlet(found[0])
    info = inlet.info(_LSL_SEARCH_S)
    labels, units = info.get_channel_labels(), info.get_channel_units() or [""] * info.channel_count()
    if labels and all(labels):
        have = tuple(Channel(label, "emg", standard(unit or "")) for label, unit in zip(labels, units, strict=True))
        indices, factors = match(have, channels, f"stream {name!r}")
    elif info.channel_count() == len(channels):
        indices, factors = np.arange(len(channels)), np.ones(len(channels))
    else:
        raise MyopipeError(
            f"stream {name!r} has {info.channel_count()} unnamed channels, and the model needs {len(channels)}. "
            "Send just those, or label them."
        )
    rate_hz = info.nominal_srate() or None
    return rate_hz, (chunk[:, indices] * factors for chunk in _pulled(lsl, inlet, rate_hz or 0))


def _pulled(lsl: Any, inlet: Any, rate_hz: float) -> Chunks:
    previous = np.inf
    while True:
        try:
            sample, first_time = inlet.pull_sample(timeout=0.5)  # returns at once when there is one
            rest, times = inlet.pull_chunk() if sample is not None else ([], [])
        except lsl.util.LostError:
            return
        if sample is None:
            continue
        chunk, times = np.array([sample, *rest], float), np.array([previous, first_time, *times])
        jumps = np.diff(times)
        lost = np.where(jumps > _LSL_GAP_S, np.minimum(jumps, 60) * rate_hz - 1, 0).round().clip(0).astype(int)
        yield np.insert(chunk, np.repeat(np.arange(len(chunk)), lost), np.nan, axis=0)
        previous = times[-1]
