"""Excel workbooks. A sheet is read as the text table that it was most likely made from."""

import csv
import io
import warnings
from datetime import timedelta
from pathlib import Path
from typing import Any

from openpyxl import load_workbook

from myopipe.formats import limits
from myopipe.formats.readers import vendors
from myopipe.formats.table import Options, Table, listing
from myopipe.formats.text.decoding import Text


def load(path: Path, options: Options) -> Table:
    limits.check_archive(path)
    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        book = load_workbook(file, read_only=True, data_only=True)
        sheets = {sheet.title: _as_text(sheet) for sheet in book.worksheets}
    title = max(sheets, key=lambda title: sum(map(sheets[title].count, "0123456789")))
    table = vendors.from_text(Text(sheets[title].encode()), options)
    table.format = "Excel workbook"
    if others := [other for other in sheets if other != title and sheets[other].strip()]:
        table.notes.append(f"read the sheet {title!r}, which has most numbers, and not {listing(others)}")
    return table


def _as_text(sheet: Any) -> str:
    sheet.reset_dimensions()  # some programs declare a wrong size
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for count, row in enumerate(sheet.iter_rows(values_only=True), 1):
        values = [cell.total_seconds() if isinstance(cell, timedelta) else cell for cell in row]
        while values and values[-1] is None:
            values.pop()
        limits.check_shape(count, max(1, len(values)))
        if len(values) == 1:  # as it is: a CSV that was opened with the wrong separator fills one column
            text.write(f"{values[0]}\n")
        else:
            writer.writerow(values)
    return text.getvalue().replace("\r", " ")
