"""What recording software writes around its text tables. Each part adds what its header tells."""

import json
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from myopipe.errors import MyopipeError
from myopipe.formats.interpret import roles, units
from myopipe.formats.table import Options, Table, key
from myopipe.formats.text import cells
from myopipe.formats.text.decoding import Text, decode
from myopipe.formats.text.delimited import parse
from myopipe.formats.text.rows import split


def biometrics(text: Text, options: Options) -> Table:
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


def delsys_emgworks(text: Text, options: Options) -> Table:
    table, layout = parse(text, options)
    fields = r"Label: (.*) Sampling frequency: (\S+) Number of points: (\d{1,12}) .*?Unit: (.*?) ?Domain"
    described = {key(name): rest for name, *rest in re.findall(fields, "\n".join(layout.preamble))}
    for column in table.columns:
        if key(column.name) in described:
            rate, count, unit = described[key(column.name)]
            column.rate_hz, column.promised, column.unit = (
                cells.number(rate),
                int(count),
                units.standard(unit),
            )
    return table


def delsys_discover(text: Text, options: Options) -> Table:
    """Rows of sensors, their modes, their channels and the channels' rates."""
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


def noraxon(text: Text, options: Options) -> Table:
    """A row of keys above a row of values."""
    table, layout = parse(text, options)
    rows = [row.cells for row in split(layout.preamble, layout.separator)]
    facts = dict(zip(rows[0], rows[1], strict=False)) if len(rows) > 1 else {}
    table.rate_hz = cells.number(facts.get("frequency", "")) or table.rate_hz
    for column in table.columns:
        if re.fullmatch("[0-9]{1,12}", facts.get("count", "")):
            column.promised = int(facts["count"])
        if column.unit == "µV":
            column.role = "emg"
    return table


def vicon(text: Text, options: Options) -> Table:
    """Sections, each with a title, a rate, and rows of devices, names and units. Only Devices has EMG."""
    found = re.search(rb'(?m)^"?Devices\W*?\n\W*?(\d+(?:\.\d+)?).*\n', text.data)
    if not found:
        return parse(text, options)[0]
    following = re.compile(rb'\n"?(Trajectories|Model Outputs|Joints|Segments|Events)\b').search(text.data, found.end())
    section = text.data[found.end() : following.start() if following else None]
    first_line = text.first_line + text.data.count(b"\n", 0, found.end())
    table, layout = parse(replace(text, data=section, first_line=first_line), options)
    table.rate_hz = float(found[1])
    rows = [row.cells for row in split(layout.preamble, layout.separator)]
    names, device = [column.name for column in table.columns], ""
    for index, column in enumerate(table.columns):
        device = (rows[0][index] if len(rows) > 2 and index < len(rows[0]) else "") or device
        if device and names.count(column.name) > 1:
            column.name = f"{device}: {column.name}"
        if "emg" in key(device) and not any("emg" in key(name) for name in names):
            column.role = roles.by_name(names[index], column.unit) or "emg"
    return table


def openbci(text: Text, options: Options) -> Table:
    table, layout = parse(text, options)
    stated = re.search(r"Number of channels = (\d{1,3})", "\n".join(layout.preamble))
    for index, column in enumerate(table.columns):
        if not layout.names and stated:  # before version 5: a counter, the channels, then the rest
            column.role = "index" if not index else "emg" if index <= int(stated[1]) else "other"
            column.name = f"EXG Channel {index - 1}" if column.role == "emg" else ""
        if column.name.startswith("EXG"):
            column.unit = "µV"
        elif column.name.startswith("Analog"):
            column.role = "aux"
    return table


def opensignals(text: Text, options: Options) -> Table:
    """A line of JSON that describes each device. Their columns stand side by side."""
    table, layout = parse(text, options)
    columns = iter(table.columns)
    try:
        line = next(line for line in layout.preamble if "{" in line)
        devices = list(json.loads(line[line.index("{") : line.rindex("}") + 1]).values())
        for number, device in enumerate(devices, 1):
            table.rate_hz = float(device["sampling rate"])
            sensors = dict(zip(device["label"], map(str, device["sensor"]), strict=False))
            has_emg = any("EMG" in sensor for sensor in sensors.values())
            for name, column in zip(device["column"], columns, strict=False):
                column.name = f"device {number}: {name}" if len(devices) > 1 else str(name)
                is_emg = "EMG" in sensors.get(name, "") or (sensors.get(name) == "RAW" and not has_emg)
                column.role = "emg" if is_emg else "aux" if name in sensors else "other"
    except (StopIteration, ValueError, LookupError, TypeError, RecursionError) as error:
        raise MyopipeError("line 2 is not a complete OpenSignals header. Export the file again.") from error
    return table


# Each vendor, with what gives its files away.
VENDORS: dict[str, tuple[bytes, Callable[[Text, Options], Table]]] = {
    "Biometrics": (rb"Channel \w+: '.*engineering units", biometrics),
    "Delsys EMGworks": (rb"Label: .* Sampling frequency: ", delsys_emgworks),
    "Delsys Trigno Discover": (rb"Trigno Discover", delsys_discover),
    "Noraxon": (rb"\A\W*type\W.*begin_time", noraxon),
    "Vicon": (rb'(?m)^"?(Devices|Trajectories|Model Outputs|Joints|Events)\W*?\n\W*?\d', vicon),
    "OpenBCI": (rb"%OpenBCI", openbci),
    "OpenSignals": (rb"# OpenSignals", opensignals),
}


def from_text(text: Text, options: Options) -> Table:
    for vendor, (signature, read) in VENDORS.items():
        if re.search(signature, text.data[:4096]):
            return replace(read(text, options), format=f"{vendor} export")
    return parse(text, options)[0]


def load(path: Path, options: Options) -> Table:
    return from_text(decode(path, options), options)
