"""The HDF5 files of OpenSignals: a group for each device, whose raw channels each note their sensor."""

import re

import numpy as np

from myopipe.formats import limits, nesting
from myopipe.formats.table import Column, Table, listing

_CHANNEL = re.compile(r"(.+)\.(raw|digital)\.(channel_\d+|digital_\d+|nSeq)")
_UNSPECIFIED = ("RAW", "CUSTOM", "UNKNOWN")  # the user did not say what was plugged in


def recognises(arrays: dict[str, np.ndarray]) -> bool:
    found = filter(None, map(_CHANNEL.fullmatch, arrays))
    return any(f"{each[0]}.sensor" in arrays and f"{each[1]}.sampling rate" in arrays for each in found)


def table(arrays: dict[str, np.ndarray]) -> Table:
    """The device with the EMG, and those that ran at its rate. `arrays` are the file's, by their paths."""
    devices = {found[0]: found[1] for found in map(_CHANNEL.fullmatch, arrays) if found}
    sensors = {path: _text(arrays.get(f"{path}.sensor", "")) for path in devices if ".raw.channel" in path}
    emg = [path for path, sensor in sensors.items() if "EMG" in sensor]
    emg = emg or [path for path, sensor in sensors.items() if sensor.startswith(_UNSPECIFIED) or not sensor]
    main = max(emg or devices, key=lambda path: arrays[path].size)
    rates = {device: float(np.squeeze(arrays.get(f"{device}.sampling rate", 0))) for device in devices.values()}
    rate_hz, rows = rates[devices[main]], arrays[main].size
    limits.check_shape(rows, len(devices))
    names, columns, left_out = nesting.short_names(list(arrays)), [], []
    for path, device in devices.items():
        if rates[device] != rate_hz or (arrays[path].size != rows and path not in emg):
            left_out += [names[path]] * (path in sensors)
        elif device == devices[main] or not path.endswith("nSeq"):
            columns.append(Column.from_array(names[path], arrays[path].ravel()))
            columns[-1].role = "index" if path.endswith("nSeq") else "emg" if path in emg else "aux"
    notes = [f"left out, as their rate or length is not that of {names[main]!r}: {listing(left_out, 6)}"]
    return Table("HDF5", columns, rate_hz or None, notes if left_out else [])


def _text(value: np.ndarray | str) -> str:
    return "".join(np.asarray(value).astype(str).ravel()).upper()
