"""What recording software writes around its text tables, one file a format.

Each has a `NAME`, `recognises(text)`, and `read(text, options)`, which adds what the header tells to the table.
"""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

from myopipe.formats.readers.vendors import brainflow
from myopipe.formats.table import Options, Table
from myopipe.formats.text.decoding import Text, decode
from myopipe.formats.text.delimited import parse

# The first that recognises a text reads it.
VENDORS = (
    "myopipe_recorder",
    "biometrics",
    "biopac",
    "delsys_api",
    "delsys_discover",
    "delsys_emgworks",
    "labchart",
    "motion_analysis",
    "noraxon",
    "openbci",
    "opensignals",
    "vicon",
    "serial_log",
)


def from_text(text: Text, options: Options) -> Table:
    for name in VENDORS:
        vendor = import_module(f"{__name__}.{name}")
        if vendor.recognises(text):
            return replace(vendor.read(text, options), format=vendor.NAME)
    table = parse(text, options)[0]
    brainflow.describe(table)  # it writes no header, so only its numbers give it away
    return table


def load(path: Path, options: Options) -> Table:
    return from_text(decode(path, options), options)
