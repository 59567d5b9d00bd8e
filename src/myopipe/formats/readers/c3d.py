"""The analog channels of C3D motion capture files, through ezc3d."""

import struct
from itertools import zip_longest
from pathlib import Path

from myopipe.errors import MyopipeError, import_extra
from myopipe.formats.interpret import roles, units
from myopipe.formats.table import Column, Options, Table

_SIGNATURE = 0x50
_BIG_ENDIAN = 86


def load(path: Path, options: Options) -> Table:
    with path.open("rb") as file:
        start = file.read(1024)
    if len(start) < 1024 or start[1] != _SIGNATURE:
        raise MyopipeError("is damaged, or is not a C3D file. Copy or export it again.")
    content = import_extra("ezc3d", "formats", "Reading C3D").c3d(str(path))
    analog = content["parameters"]["ANALOG"]
    signals = content["data"]["analogs"][0]
    about = zip_longest(*(analog[part]["value"] for part in ("LABELS", "UNITS", "DESCRIPTIONS")), fillvalue="")
    is_named = any(roles.by_name(name, "") == "emg" for name in analog["LABELS"]["value"])
    first, last = struct.unpack_from("<HH", start, 6)  # ezc3d reads a cut-off file without a word
    frames = content["data"]["points"].shape[2]
    is_short = 0 < frames < last - first + 1 and start[512 + 3] != _BIG_ENDIAN
    notes = [f"the header promises {last - first + 1} frames, but the file holds {frames}"] * is_short
    columns = []
    for values, (name, unit, description) in zip(signals, about, strict=False):
        column = Column(name.encode(errors="replace").decode(), values, units.standard(unit))
        if not is_named and "emg" in description.lower():  # named after its muscle, and described by its device
            column.role = roles.by_name(name, column.unit) or "emg"
        columns.append(column)
    return Table("C3D", columns, float(content["header"]["analogs"]["frame_rate"]), notes)
