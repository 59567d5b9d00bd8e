"""LabChart's export for MATLAB: one vector holds every channel of every block, one after another."""

import numpy as np

from myopipe.formats import limits, nesting
from myopipe.formats.interpret import units
from myopipe.formats.markers import add_timed_markers
from myopipe.formats.table import Column, Table, Variables

NAME = "LabChart export for MATLAB"


def recognises(arrays: dict[str, np.ndarray]) -> bool:
    return {"data", "datastart", "dataend", "samplerate"} <= arrays.keys()


def blocks(arrays: dict[str, np.ndarray]) -> Variables:
    """A sheet for each block. What describes the signals is (channels, blocks), and counts from 1."""
    starts, ends = (np.atleast_2d(arrays[name]).astype(int) for name in ("datastart", "dataend"))
    nesting.check_count(starts.size)
    limits.check_counts(len(starts), int(np.abs(ends - starts).sum()))
    data, sheets = arrays["data"].ravel(), {}
    for block in range(starts.shape[1]):
        table = Table(NAME, [])
        for channel in np.flatnonzero(starts[:, block] > 0).tolist():  # a channel that was off starts at -1
            place = (channel, block)
            values = data[starts[place] - 1 : ends[place]].astype(float)
            if "scaleunits" in arrays:  # exported as 16-bit counts
                values = (values + arrays["scaleoffset"][place]) * arrays["scaleunits"][place]
            unit = _text(arrays, "unittext", arrays["unittextmap"][place]) if "unittextmap" in arrays else ""
            name, rate_hz = _text(arrays, "titles", channel + 1), float(arrays["samplerate"][place])
            table.columns.append(Column(name, values, units.standard(unit), rate_hz=rate_hz))
        comments = [row for row in arrays.get("com", np.empty(0)).reshape(-1, 5) if row[1] == block + 1]
        add_timed_markers(
            table, [(tick / arrays["tickrate"].flat[block], _text(arrays, "comtext", n)) for *_, tick, _, n in comments]
        )
        sheets[f"block {block + 1}"] = table
    largest = max(sheets, key=lambda name: sum(len(column.values) for column in sheets[name].columns))
    return Variables(NAME, sheets=sheets, largest_sheet=largest)


def _text(arrays: dict[str, np.ndarray], name: str, number: float) -> str:
    texts = arrays.get(name, np.empty(0)).ravel()
    return str(texts[int(number) - 1]).strip() if 1 <= number <= len(texts) else ""
