"""The one reader of text tables. Arrow parses each block that is regular, and Python those that are not."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from myopipe.errors import MyopipeError
from myopipe.formats import cells, limits, units
from myopipe.formats.decoding import Text
from myopipe.formats.layout import SPACES, Layout, detect, split
from myopipe.formats.table import Column, Options, Table

BLOCK_BYTES = 2**21

_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bs?rate_hz|\bsrate|\bfs|\bsampled at|^\W*(?:rate|frequency))"
    r"(?P<before>[\W_]{0,4}k?hz)?[^\w\n-]{1,8}(?P<number>\d+(?:[.,]\d+)?(?:e[+-]?\d{1,3})?)"
    r" ?(?P<after>k?hz)?",
    re.I | re.M,
)


@dataclass
class _Cells:
    """One column, gathered block by block."""

    decimal: str
    trust_decimal: bool
    values: list[np.ndarray] = field(default_factory=list)
    codes: dict[int, np.ndarray] = field(default_factory=dict)  # by block, for those that hold text
    words: dict[str, int] = field(default_factory=dict)

    def add_text(self, distinct: list[str], indices: np.ndarray) -> None:
        values, codes = np.full(len(distinct), np.nan), np.full(len(distinct), -1, np.int32)
        for place, cell in enumerate(map(str.strip, distinct)):
            if (value := cells.number(cell, self.decimal, self.trust_decimal)) is not None:
                values[place] = value
            elif cell:
                codes[place] = self.words.setdefault(cell, len(self.words))
        if (codes >= 0).any():
            self.codes[len(self.values)] = codes[indices]
        self.values.append(values[indices])

    def column(self, name: str, unit: str) -> Column:
        column = Column(name, np.concatenate(self.values), unit, words=list(self.words))
        if self.codes:
            blocks = enumerate(self.values)
            column.codes = np.concatenate(
                [self.codes.get(i, np.full(len(b), -1, np.int32)) for i, b in blocks]
            )
        self.values.clear()
        return column


def parse(text: Text, options: Options) -> tuple[Table, Layout]:
    layout = detect(text, options.decimal)
    gathered = [_Cells(layout.decimal, bool(options.decimal)) for _ in range(layout.width)]
    line, lines, rows = text.first_line + len(layout.preamble), [], 0
    for block in _blocks(text.data, len(layout.preamble)):
        count = block.count(b"\n") + (not block.endswith(b"\n"))
        limits.check_shape(rows := rows + count, layout.width)
        if _add_regular(block, count, layout, gathered):
            lines.append(np.arange(line, line + count))
        else:
            lines.append(_add_irregular(block, line, layout, gathered))
        line += count
    columns = []
    for index, column in enumerate(gathered):
        name, unit = units.split_heading(_at(layout.names, index))
        columns.append(column.column(name, units.standard(_at(layout.units, index)) or unit))
    rate_hz = stated_rate("\n".join(layout.preamble))
    return Table("delimited text", columns, rate_hz, list(text.notes), lines=np.concatenate(lines)), layout


def stated_rate(header: str) -> float | None:
    found = _RATE.search(header)
    if not found:
        return None
    if "k" in f"{found['before']}{found['after']}".lower():
        return float(found["number"].replace(",", ".")) * 1000
    if re.fullmatch(r"\d[.,]\d{3}", found["number"]):  # 2,000 Hz: nobody samples at two hertz
        return float(re.sub("[.,]", "", found["number"]))
    return float(found["number"].replace(",", "."))


def _at(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _blocks(data: bytes, skipped_lines: int) -> Iterator[bytes]:
    start = 0
    for _ in range(skipped_lines):
        start = data.index(b"\n", start) + 1
    while start < len(data):
        stop = data.find(b"\n", start + BLOCK_BYTES) + 1 or len(data)
        yield data[start:stop]
        start = stop


def _add_regular(block: bytes, count: int, layout: Layout, gathered: list[_Cells]) -> bool:
    """Add the block if each of its `count` lines is a full row of data."""
    if any(
        mark[0].encode() in block and b"\n" + mark.encode() in b"\n" + block for mark in cells.COMMENT_MARKS
    ):
        return False
    if layout.separator == SPACES:
        block = b"\n".join(b" ".join(line.split()) for line in block.split(b"\n"))
    if b' "' in block if b'"' in block else False:  # Arrow takes a quote after a space for text
        return False
    width = max(layout.width, block.partition(b"\n")[0].count(layout.separator.encode()) + 1)
    if b'"' in block or width > layout.width + 8:
        width = layout.width
    names = [str(index) for index in range(width)]
    words = pa.dictionary(pa.int32(), pa.string())
    types = {name: pa.float64() if int(name) in layout.numeric else words for name in names}
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(block),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
            arrow_csv.ParseOptions(delimiter=layout.separator),
            arrow_csv.ConvertOptions(
                column_types=types,
                null_values=["", " "],
                strings_can_be_null=True,
                decimal_point=layout.decimal,
            ),
        )
    except pa.ArrowInvalid:
        return False
    arrays = [column.chunk(0) for column in table.columns if column.num_chunks == 1]
    if table.num_rows != count or len(arrays) != width:
        return False
    if any(array.null_count < count for array in arrays[layout.width :]):
        return False
    if all(arrays[index].null_count for index in layout.numeric if index < width):  # may hold blank rows
        return False
    for array, column in zip(arrays, gathered, strict=False):
        if array.type == words:
            distinct = array.dictionary.to_pylist()
            column.add_text([*distinct, ""], _to_numpy(array.indices, np.int32, len(distinct)))
        else:
            column.values.append(_to_numpy(array, np.float64, np.nan))
    return True


def _to_numpy(array: Any, dtype: type, blank: float) -> np.ndarray:
    """Arrow's own conversion imports pandas, which takes longer than reading most files."""
    validity, data = array.buffers()
    values: np.ndarray = np.frombuffer(data, dtype, len(array))
    if not array.null_count:
        return values
    return np.where(
        np.unpackbits(np.frombuffer(validity, np.uint8), count=len(array), bitorder="little"), values, blank
    )


def _add_irregular(block: bytes, first_line: int, layout: Layout, gathered: list[_Cells]) -> np.ndarray:
    """Add a block with blank, short, comment or damaged rows, and give the line of each row of data."""
    text = block.decode().split("\n")
    width, rows, lines = layout.width, [], []
    for row in split((f"{line}\n" for line in text), layout.separator):
        found = row.cells
        if any(cell.count("\n") > 3 for cell in found) or (
            '"' in text[row.line] and _swallows(found, layout)
        ):
            raise MyopipeError(
                f"line {first_line + row.line} opens a quote that is not closed. Mend the line."
            )
        if found == layout.names or found == layout.units:
            continue
        if row.is_comment and (0 in layout.numeric or len(found) != width):
            continue
        if len(found) > width and layout.separator == SPACES and width - 1 not in layout.numeric:
            found = [*found[: width - 1], " ".join(found[width - 1 :])]
        if len(found) > width and any(map(cells.is_value, found)):
            raise MyopipeError(
                f"line {first_line + row.line} has {len(found)} cells where the table has {width} columns. "
                "Mend or delete the line."
            )
        rows.append(found[:width] + [""] * (width - len(found)))
        lines.append(first_line + row.line)
    for index, column in enumerate(gathered):
        distinct: dict[str, int] = {}
        indices = np.array([distinct.setdefault(row[index], len(distinct)) for row in rows], int)
        column.add_text(list(distinct), indices)
    return np.array(lines, int)


def _swallows(row: list[str], layout: Layout) -> bool:
    """Whether a quoted cell has run on over the next row."""
    return any(cell.partition("\n")[2].count(layout.separator) >= max(1, layout.width - 1) for cell in row)
