"""Delsys Trigno Discover exports: rows of sensors, their modes, their channels and the channels' rates."""

import re

from myopipe.formats.interpret import roles, units
from myopipe.formats.table import Options, Table
from myopipe.formats.text import cells
from myopipe.formats.text.decoding import Text
from myopipe.formats.text.delimited import parse
from myopipe.formats.text.rows import split

NAME = "Delsys Trigno Discover export"


def recognises(text: Text) -> bool:
    return text.has_near_start(rb"Trigno Discover")


def read(text: Text, options: Options) -> Table:
    table, layout = parse(text, options)
    rows = [row.cells for row in split(layout.preamble, layout.separator)]
    modes = next((index for index, row in enumerate(rows) if row[0].startswith("sensor mode")), 0)
    if not modes or len(rows) < modes + 2:
        return table
    sensors, headings = rows[modes - 1], rows[modes + 1]
    rates = next((row for row in rows[modes + 2 :] if any(cell.endswith("Hz") for cell in row)), [])
    # Some versions put each sensor above its first channel, others list the sensors without gaps.
    is_aligned, place, seen = "" in sensors, -1, set[str]()
    for index, (column, heading) in enumerate(zip(table.columns, headings, strict=False)):
        name, column.unit = units.split_heading(heading)
        is_first = re.match("(EMG|Analog) 1", name) and "Time" not in headings[index - 1]
        if is_aligned:
            place = index if index < len(sensors) and sensors[index] else max(place, 0)
        elif not index or name in seen or is_first:
            place, seen = min(place + 1, len(sensors) - 1), set()
        seen.add(name)
        column.role = roles.by_name(name, column.unit) or "aux"
        sensor = re.sub(r" *\(\d+\)$", "", sensors[place])
        column.name = f"{sensor}: {name}" if column.length else name
        rate = cells.number(rates[index].removesuffix("Hz").strip()) if index < len(rates) else None
        column.rate_hz = rate if rate and rate > 0 else None
    return table
