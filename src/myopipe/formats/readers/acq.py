"""Biopac's AcqKnowledge and Student Lab files, through bioread."""

import math
import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from myopipe.errors import MyopipeError, import_extra
from myopipe.formats import limits
from myopipe.formats.interpret import units
from myopipe.formats.library_warnings import warnings_as_notes
from myopipe.formats.markers import add_timed_markers
from myopipe.formats.table import Column, Options, Table

_APPEND = "apnd"  # the type of the marker that begins each stretch of recording
_LONGEST_PATTERN = 2**24  # bioread lays out one round of all channels' samples in memory


def load(path: Path, options: Options) -> Table:
    bioread = import_extra("bioread", "formats", "Reading Biopac's .acq")
    with warnings_as_notes("bioread") as notes:
        _check_sizes(path, bioread.read_headers(str(path)))
        content = bioread.read(str(path))
    columns = [
        Column(c.name, np.array(c.data, float), units.standard(c.units), rate_hz=c.samples_per_second)
        for c in content.channels
    ]
    table = Table("Biopac", columns, notes=notes)
    markers = _markers(content)
    if pauses := [row - 1 for row, marker in markers if marker.type_code == _APPEND and row > 0]:
        if {column.rate_hz for column in columns} == {content.samples_per_second}:
            table.breaks = sorted({row for row in pauses if row < len(columns[0].values) - 1})
        else:
            notes.append(f"recording was paused {len(pauses)} time(s); the parts are joined end to end")
    written = [(row, m.text) for row, m in markers if not re.fullmatch(r"Segment \d+", m.text)]  # not by the program
    add_timed_markers(table, [(row / content.samples_per_second, text) for row, text in written])
    return table


def _markers(content: Any) -> list[tuple[int, Any]]:
    """Each with its sample. Some files count from below zero, in unsigned numbers: the first segment tells where."""
    markers = content.event_markers or ()
    origin = min((m.sample_index for m in markers if m.type_code == _APPEND and m.sample_index >= 2**31), default=0)
    return [((marker.sample_index - origin) % 2**32, marker) for marker in markers]


def _check_sizes(path: Path, header: Any) -> None:
    if header is None:
        raise MyopipeError("is damaged, or is not an AcqKnowledge file. Copy or export it again.")
    channels = header.channels
    limits.check_counts(len(channels), sum(abs(channel.point_count) for channel in channels))
    limits.check_expansion(path, sum(abs(channel.data_length) for channel in channels))
    if math.lcm(*(channel.frequency_divider for channel in channels)) * len(channels) > _LONGEST_PATTERN:
        raise ValueError("its channels' rates have no common beat")
    if not header.is_compressed:
        return
    with path.open("rb") as file:
        for channel, packed in zip(channels, header.channel_compression_headers or (), strict=True):
            file.seek(packed.compressed_data_offset)
            stream = zlib.decompressobj()  # bioread would unpack whatever is there, however much
            stream.decompress(file.read(packed.compressed_data_len), abs(channel.data_length) + 4096)
            if not stream.eof:
                raise ValueError(f"the samples of {channel.name!r} are cut off, or more than its header says")
