"""The plain tables of numbers that datasets are published as. Anything doubtful in one is an error."""

import codecs
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from myopipe.errors import MyopipeError

_FIRST_ROW = re.compile(rb'^[ \t"]*([-+]?\.?\d|NaN\s)', re.MULTILINE)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_LARGEST = float(np.finfo(np.float32).max)


class Table(NamedTuple):
    header: str
    samples: np.ndarray  # (rows, columns) of float32


class Coded(NamedTuple):
    """A column of text, in lower case."""

    codes: np.ndarray  # for each row, an index into `names`
    names: list[str]


def damaged(path: Path, cause: str, line: int | None = None) -> MyopipeError:
    place = f"{path}, line {line}" if line else path
    return MyopipeError(f"{place}: {cause}. The file is damaged or was changed; delete it and fetch it again.")


def read_numbers(path: Path, columns: int, *, export: bool = False) -> Table:
    """Read rows of `columns` numbers.

    An `export` may also have a header, further columns, and last rows in which some channels have ended.
    """
    content = _utf8(path)
    first_row = _FIRST_ROW.search(content)
    if not first_row:
        raise damaged(path, "it holds no rows of numbers")
    header, body = content[: first_row.start()], content[first_row.start() :]
    if header.strip(b" \t\r\n,;") and not export:
        raise damaged(path, f"expected {columns} numbers, found {_shown(header.strip())}", line=1)
    first_line = body[:4096].partition(b"\n")[0]
    separator = next((mark for mark in "\t;" if mark.encode() in first_line), None)
    if separator is None and not re.search(rb"\d +[-+.\d]", first_line):
        separator = ","
    samples = _read_quickly(body, separator, columns, export)
    if samples is None:
        samples = _read_by_line(path, body, header.count(b"\n") + 1, separator, columns, export)
    return Table(header.decode(errors="replace"), samples)


def read_named(path: Path, numbers: Sequence[str], texts: Sequence[str] = ()) -> tuple[np.ndarray, list[Coded]]:
    """Some columns of a CSV file with a header row: the numbers as (rows, numbers) of float32, and the texts."""
    import pyarrow as pa
    from pyarrow import csv

    types = dict.fromkeys(numbers, pa.float32()) | dict.fromkeys(texts, pa.dictionary(pa.int32(), pa.string()))
    try:
        table = csv.read_csv(
            pa.BufferReader(_utf8(path)),
            csv.ReadOptions(use_threads=False),  # with threads, an error does not name its row
            convert_options=csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
        ).unify_dictionaries()
    except (pa.ArrowInvalid, pa.ArrowKeyError) as error:
        row = re.search(r"Row #(\d+)", str(error))
        cause = f"expected the columns {', '.join(types)}, separated by commas"
        raise damaged(path, cause, int(row[1]) if row else 1) from error
    if not table.num_rows:
        raise damaged(path, "it holds no rows")
    values = _as_array(table, numbers)
    if not np.isfinite(values).all():
        raise damaged(path, "a number is missing", int(np.isfinite(values).all(axis=1).argmin()) + 2)
    return values, [_coded(table[name]) for name in texts]


def _utf8(path: Path) -> bytes:
    """A text file's content, without a byte-order mark and with line ends that pyarrow knows."""
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    return content if b"\n" in content else content.replace(b"\r", b"\n")


def _as_array(table: Any, names: Sequence[str]) -> np.ndarray:
    """Columns without nulls, as (rows, names). pyarrow's `to_numpy` would import pandas, which takes a second."""
    return np.stack([np.concatenate([np.from_dlpack(part) for part in table[name].chunks]) for name in names], 1)


def _coded(column: Any) -> Coded:
    spellings = [text.strip().lower() for text in column.chunk(0).dictionary.to_pylist()]
    names, merged = np.unique(spellings, return_inverse=True)
    return Coded(merged[np.concatenate([np.from_dlpack(part.indices) for part in column.chunks])], names.tolist())


def _read_quickly(body: bytes, separator: str | None, columns: int, export: bool) -> np.ndarray | None:
    """None if the table is less than regular."""
    import pyarrow as pa
    from pyarrow import csv

    body = body.rstrip(b" \t\r\n") if separator else body.replace(b"  ", b" ")
    names = [f"f{index}" for index in range(columns)]
    try:
        table = csv.read_csv(
            pa.BufferReader(body),
            csv.ReadOptions(autogenerate_column_names=True, use_threads=False, block_size=1 << 24),
            csv.ParseOptions(delimiter=separator or " "),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.float64())),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_columns < columns or (table.num_columns > columns and not export):
        return None
    ended = max(table[name].null_count for name in names) if export else 0
    table = table.slice(0, table.num_rows - ended)
    if not table.num_rows or any(table[name].null_count for name in names):
        return None
    samples = _as_array(table, names)
    return samples.astype(np.float32) if np.abs(samples).max() <= _LARGEST else None


def _read_by_line(
    path: Path, body: bytes, first_line: int, separator: str | None, columns: int, export: bool
) -> np.ndarray:
    rows, flaw = [], None
    for number, line in enumerate(body.splitlines(), first_line):
        cells = [cell.strip().strip('"') for cell in line.decode(errors="replace").split(separator)]
        if not any(cells):
            continue
        row = [float(cell) if _NUMBER.fullmatch(cell) else math.inf for cell in cells[:columns]]
        if len(row) == columns and max(map(abs, row)) <= _LARGEST and (export or not any(cells[columns:])):
            if flaw:
                raise flaw
            rows.append(row)
            continue
        flaw = flaw or damaged(path, f"expected {columns} numbers, found {_shown(line)}", number)
        has_ended = any(cell in ("", "NaN") for cell in cells[:columns])
        if not (export and has_ended and rows):
            raise flaw
    return np.array(rows, dtype=np.float32)


def _shown(text: bytes) -> str:
    return repr(text[:60].decode(errors="replace"))
