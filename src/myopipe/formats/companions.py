"""Recordings that are several files: a header, which stands for the recording, and its companions."""

from pathlib import Path

from myopipe.errors import MyopipeError
from myopipe.formats import limits

# A companion's suffix, and those of the headers that it may belong to.
HEADERS = {
    ".dat": (".hea", ".vhdr"),
    ".eeg": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".tdms_index": (".tdms",),
}


def header_of(path: Path) -> Path | None:
    """The header beside `path` with the same stem, if `path` is a companion and no recording by itself."""
    suffixes = HEADERS.get(path.suffix.lower(), ())
    headers = (path.with_suffix(spelling) for suffix in suffixes for spelling in (suffix, suffix.upper()))
    return next(filter(Path.is_file, headers), None)


def named_by(header: Path, name: str, holds: str = "samples") -> Path:
    """The file that a header names. It must lie beside the header, so that a header opens nothing else."""
    if any(mark in name for mark in "/\\:") or name in ("", ".", ".."):
        raise MyopipeError(
            f"says that its {holds} are in {name!r}, which is not a file of its own folder. "
            "Put that file beside the header, and give only its name there."
        )
    path = header.parent / name
    if not path.is_file():
        raise MyopipeError(
            f"its {holds} are in {name}, which is missing. Put it beside the header or, if the files were "
            "renamed, write the new name into the header."
        )
    limits.check_size(path)
    return path
