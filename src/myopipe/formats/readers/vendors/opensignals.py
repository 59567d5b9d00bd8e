"""OpenSignals files: a line of JSON describes each device, and their columns stand side by side."""

import json

from myopipe.errors import MyopipeError
from myopipe.formats.table import Options, Table
from myopipe.formats.text.decoding import Text
from myopipe.formats.text.delimited import parse

NAME = "OpenSignals export"


def recognises(text: Text) -> bool:
    return text.has_near_start(rb"# OpenSignals")


def read(text: Text, options: Options) -> Table:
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
