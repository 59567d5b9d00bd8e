"""Biometrics DataLOG exports: a line above the table describes each channel."""

import re

from myopipe.formats.interpret import units
from myopipe.formats.table import Options, Table
from myopipe.formats.text.decoding import Text
from myopipe.formats.text.delimited import parse

NAME = "Biometrics export"


def recognises(text: Text) -> bool:
    return text.has_near_start(rb"Channel \w+: '.*engineering units")


def read(text: Text, options: Options) -> Table:
    table, layout = parse(text, options)
    header = "\n".join(layout.preamble)
    described = re.findall(r"Channel \w+: '(.*)',\W*(\d{1,12}) values,\W*engineering units: ([^,\n]*)(.*)", header)
    for column in table.columns:
        column.name, column.role = "digital inputs", "other"
    for column, (name, count, unit, rest) in zip(table.columns, described, strict=False):
        column.name, column.unit = name, units.standard(unit)
        column.role = "emg" if units.quantity(column.unit) == "voltage" else "aux"
        if stretched := re.search(r"to (\d+) samples per second", rest):
            table.rate_hz = float(stretched[1])
        elif column.role == "emg":
            column.promised = int(count)
    return table
