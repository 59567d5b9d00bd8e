"""The CSV of the Delsys API's example programs: a row of sensors, then headings such as `EMG 1 (1925.926)`."""

import re

from myopipe.formats.interpret import roles
from myopipe.formats.table import Options, Table
from myopipe.formats.text import cells
from myopipe.formats.text.decoding import Text
from myopipe.formats.text.delimited import parse
from myopipe.formats.text.rows import split

NAME = "Delsys API export"


def recognises(text: Text) -> bool:
    under_sensors = rb'(?m)^[ "]*\(-?\d+\) ?\w.*\n\s*.*\w \(\d+([.,]\d+)?\)'
    return text.has_near_start(under_sensors) or text.has_near_start(rb"EMG \d+ \(\d{3,4}[.,]\d+\)")


def read(text: Text, options: Options) -> Table:
    table, layout = parse(text, options)
    rows = (row.cells for row in split(layout.preamble, layout.separator))
    sensors = next((row for row in rows if re.match(r"\(-?\d+\)", row[0])), [])
    for column in table.columns:
        if heading := re.fullmatch(r"(.*) \((\d+(?:[.,]\d+)?)\)", column.name):
            column.heading = column.name
            column.name, column.rate_hz = heading[1], cells.number(heading[2]) or None
            column.role = "emg" if roles.by_name(column.name, "") == "emg" else "aux"
    names, sensor = [column.name for column in table.columns], ""
    for index, column in enumerate(table.columns):
        sensor = (sensors[index] if index < len(sensors) else "") or sensor  # each stands above its first channel
        if sensor and len(set(names)) < len(names):
            column.role = column.role or roles.by_name(column.name, column.unit)
            column.name = f"{sensor}: {column.name}"
    return table
