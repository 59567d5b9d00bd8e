"""Lines of text as rows of cells."""

import csv
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from myopipe.formats.text import cells

SPACES = " "  # as a separator: any run of spaces and tabs


class Row(NamedTuple):
    line: int  # from 0
    cells: list[str]  # stripped, without empty ones at the end

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(cells.COMMENT_MARKS) and not cells.is_spreadsheet_error(self.cells[0])


def split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """The rows that are not blank."""
    if separator == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 0
    try:
        for raw in reader:
            row = [cell.strip() for cell in raw]
            while row and not row[-1]:
                row.pop()
            if row:
                yield Row(line, row)
            line = reader.line_num
    except csv.Error:  # a cell without end: left for the caller to refuse, as any cell that is no number
        yield Row(line, ["\n" * 100])
