"""Sizes past which a file is refused before it is read. All are far above real recordings."""

import zipfile
from pathlib import Path

from myopipe.errors import MyopipeError

FILE_BYTES = 4 * 2**30
COLUMNS = 4096
VALUES = 500_000_000
NESTING = 32  # levels of structs, cells, JSON or XML
VARIABLES = 100_000  # arrays or trials in one file
HEADER_BYTES = 16 * 2**20  # of a header that is a file of its own
HEADER_LINES = 1000
LINE_BYTES = 2**20
EXPANSION = 200  # times the size on disk
ALWAYS_EXPANDED_BYTES = 256 * 2**20  # flat channels and labels compress very well, so small files are free

_SPLIT = "Split it into shorter recordings."


def check_file(path: Path) -> None:
    size = path.stat().st_size
    if not path.is_file():
        raise MyopipeError("is not a regular file. Give the path of one recording.")
    if not size:
        raise MyopipeError("is empty. Copy or export it again.")
    check_size(path)


def check_size(path: Path) -> None:
    size = path.stat().st_size
    if size > FILE_BYTES:
        raise MyopipeError(f"is {size / 2**30:.1f} GiB, over the limit of {FILE_BYTES >> 30} GiB. {_SPLIT}")


def check_header(path: Path) -> None:
    if path.stat().st_size > HEADER_BYTES:
        raise MyopipeError(f"{path.name} is over the limit of {HEADER_BYTES >> 20} MiB for a header. Is it one?")


def check_shape(rows: int, columns: int) -> None:
    if columns > COLUMNS:
        raise MyopipeError(
            f"has {columns:,} columns, over the limit of {COLUMNS:,}. "
            "Save it with a row for each sample and a column for each channel."
        )
    check_counts(columns, rows * columns)


def check_counts(channels: int, values: int) -> None:
    """For formats whose channels may differ in length."""
    if channels > COLUMNS:
        raise MyopipeError(f"has {channels:,} channels, over the limit of {COLUMNS:,}. Export the EMG alone.")
    if values > VALUES:
        raise MyopipeError(f"comes to {values:,} values, over the limit of {VALUES:,}. {_SPLIT}")


def check_expansion(path: Path, expanded_bytes: int) -> None:
    allowed = min(FILE_BYTES, max(ALWAYS_EXPANDED_BYTES, EXPANSION * path.stat().st_size))
    if expanded_bytes > allowed:
        raise MyopipeError(
            f"would expand to {expanded_bytes >> 20:,} MiB, over the limit of {allowed >> 20:,} MiB for a "
            f"file of its size. {_SPLIT}"
        )


def check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:  # zipfile never gives more bytes than a member declares
        check_expansion(path, sum(member.file_size for member in archive.infolist()))
