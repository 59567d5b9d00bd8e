"""One file a format: a path in, signals out.

A format's module turns a file into a `Table` of columns. What the columns mean, their rate and their
dropouts are worked out once for all formats, in `assembly`.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from myopipe.errors import MyopipeError
from myopipe.formats import limits
from myopipe.formats.interpret.assembly import Contents, assemble
from myopipe.formats.readers import FORMATS
from myopipe.formats.table import Options, Table, Variables, naming
from myopipe.recording import Signals

__all__ = ["FORMATS", "read"]


def read(
    path: str | Path,
    *,
    rate_hz: float | None = None,
    label_column: str | None = None,
    channels: Sequence[str] | None = None,
    aux_channels: Sequence[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
) -> Signals:
    """Read a file's signals, in the file's own units.

    `rate_hz` is for files that do not tell their rate. `channels` picks columns, and `aux_channels` marks
    columns as not EMG, each by name or by number from 1. `encoding` and `decimal` settle ambiguous text.
    """
    picked = [channels] if isinstance(channels, str) else channels
    auxiliary = [aux_channels] if isinstance(aux_channels, str) else aux_channels
    return examine(Path(path), Options(rate_hz, label_column, picked, auxiliary, encoding, decimal))


def examine(path: Path, options: Options) -> Contents:
    with naming(path):
        table = _load(path, options)
        assert isinstance(table, Table)
        return assemble(table, options)


def examine_all(path: Path, options: Options, label_file: Path | None = None) -> list[Contents]:
    """The file's trials, each by itself."""
    return [examine(path, options)]


def glance(path: Path, options: Options) -> Contents:
    """Enough of the file to tell its channels and its rate."""
    try:
        return examine(path, replace(options, glance=True))
    except MyopipeError:  # the fault may lie in where it was cut
        return examine(path, options)


def wfdb_header(path: Path) -> Path | None:
    header = path.with_suffix(".hea")
    return header if path.suffix.lower() == ".dat" and header.is_file() else None


def _load(path: Path, options: Options) -> Table | Variables:
    limits.check_file(path)
    path = wfdb_header(path) or path
    suffix = path.suffix.lower()
    as_text = FORMATS[".txt"]
    load = FORMATS[suffix] if suffix in FORMATS else as_text  # noqa: SIM401 (a registry has no `get`)
    try:
        return load(path, options)
    except (MyopipeError, PermissionError, MemoryError):
        raise
    except Exception as error:  # other people's parsers raise anything at all on a damaged file
        if load is as_text:
            raise
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise MyopipeError(f"is damaged, or is not a {suffix} file ({cause}). Copy or export it again.") from error
