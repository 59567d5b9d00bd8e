"""EDF, EDF+ and BDF, through edfio."""

import warnings
from pathlib import Path

from myopipe.errors import MyopipeError, import_extra
from myopipe.formats.interpret import units
from myopipe.formats.table import Column, Event, Options, Table, tidy


def load(path: Path, options: Options) -> Table:
    edfio = import_extra("edfio", "formats", "Reading EDF and BDF")
    with path.open("rb") as file:
        is_bdf = file.read(1) == b"\xff"
    with warnings.catch_warnings(record=True) as doubts:  # such as fewer records than the header promises
        warnings.simplefilter("always")
        content = (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")
        if content.reserved.endswith("+D") and not content.is_continuous:
            raise MyopipeError("is a recording with pauses (EDF+D). Export each part as a file of its own.")
        columns = [
            Column(s.label, s.data, units.standard(s.physical_dimension), rate_hz=s.sampling_frequency)
            for s in content.signals
        ]
        events = [Event(a.onset, a.duration, tidy(a.text)) for a in content.annotations if a.duration]
    notes = [tidy(str(doubt.message)) for doubt in doubts if doubt.category is UserWarning]
    return Table("BDF" if is_bdf else "EDF", columns, notes=notes, events=events)
