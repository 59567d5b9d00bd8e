"""PhysioNet's WFDB records, a .hea header with its .dat, through wfdb."""

from pathlib import Path

from myopipe.errors import import_extra
from myopipe.formats import companions, limits
from myopipe.formats.interpret import units
from myopipe.formats.table import Column, Options, Table


def load(path: Path, options: Options) -> Table:
    wfdb = import_extra("wfdb", "formats", "Reading WFDB")
    name = str(path.absolute().with_suffix(""))  # absolute, so that wfdb cannot take it for an address
    limits.check_header(path)
    header = wfdb.rdheader(name)
    limits.check_shape(header.sig_len or 1, header.n_sig)
    for signal_file in getattr(header, "file_name", None) or ():
        companions.named_by(path, signal_file)
    record = wfdb.rdrecord(name, smooth_frames=False)
    described = zip(record.sig_name, record.e_p_signal, record.units, record.samps_per_frame, strict=True)
    columns = [
        Column(label or "", values, units.standard(unit or ""), rate_hz=float(record.fs * per_frame))
        for label, values, unit, per_frame in described
    ]
    lines = path.read_text(encoding="latin-1").splitlines()
    record_line = next(line for line in lines if line.strip() and not line.lstrip().startswith("#"))
    if len(record_line.split()) < 3:  # wfdb would assume 250 Hz
        for column in columns:
            column.rate_hz = None
    return Table("WFDB", columns)
