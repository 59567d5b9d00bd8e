"""One line as a microcontroller prints it, from a saved log or a live port."""

import math
import re
from typing import NamedTuple

from myopipe.formats.interpret import units

_LONGEST_LINE = 4096
_STAMP = re.compile(r"(\d\d?:\d\d:\d\d[.,:]\d{3}) ?-?> ?|\[(?:[\d-]{10} )?(\d\d?:\d\d:\d\d[.,:]\d{3,6})\] ?", re.A)
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|nan|ovf|-?inf", re.I | re.A)
_PLAIN = re.compile(r"-?\d+(?:\.\d+)?(?:,-?\d+(?:\.\d+)?)*", re.A)  # most boards; thousands of lines a second
_PAIR = re.compile(
    r"[>{\s]*(?P<name>[^\W\d][^:=,;|\t]{0,40})[:=]\s*(?P<cell>[^\s,;|:=}]+)"
    r"(?: (?P<unit>[mµu]?V)\b(?! ?[:=]))?[\s,;|}]*"
)


class Reading(NamedTuple):
    stamp: str  # the time of day that the serial monitor put before the line, or ""
    names: tuple[str, ...]  # empty unless the line names its values
    cells: tuple[str, ...]

    @property
    def values(self) -> tuple[float, ...]:
        """NaN for a word, such as a label, and for Arduino's `ovf`."""
        if _PLAIN.fullmatch(",".join(self.cells)):
            return tuple(map(float, self.cells))
        return tuple(float(c) if _NUMBER.fullmatch(c) and c.lower() != "ovf" else math.nan for c in self.cells)

    @property
    def shape(self) -> tuple[tuple[str, ...], int]:
        """What whole lines from one device share, and half lines lack."""
        return self.names, len(self.cells)


def parse_line(line: str) -> Reading | None:
    """Read `611,289`, `611 289` or `emg1:611,emg2:289`, each with or without a prefix such as `10:00:00.000 -> `.

    None for a greeting or a garbled line. A comma always parts values: boards print decimal points.
    """
    if len(line) > _LONGEST_LINE:
        return None
    if _PLAIN.fullmatch(line):
        return Reading("", (), tuple(line.split(",")))
    stamp, rest = split_stamp(line)
    names, cells = _pairs(rest) or ((), split_cells(rest))
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    words = sum(not _NUMBER.fullmatch(cell) and bool(re.fullmatch(r"[^\W\d][\w -]*", cell)) for cell in cells)
    is_sentence = words and not names and not re.search(r"[,;|\t]", rest) and not _NUMBER.fullmatch(cells[0])
    if not numbers or words > 1 or numbers + words < len(cells) or is_sentence:
        return None
    return Reading(stamp, names, cells)


def split_stamp(line: str) -> tuple[str, str]:
    """The serial monitor's time of day, or "", and what the board printed."""
    line = line.replace('"', "").strip()  # JSON has quotes, and spreadsheets add them
    found = _STAMP.match(line)
    return (found[1] or found[2], line[found.end() :].strip()) if found else ("", line)


def split_cells(printed: str) -> tuple[str, ...]:
    marks = r"[,;|\t:]" if re.search(r"[,;|\t:]", printed) else " +"
    return tuple(cell.strip() for cell in re.split(marks, printed.rstrip(",;| \t")))


def _pairs(printed: str) -> tuple[tuple[str, ...], tuple[str, ...]] | None:
    names, cells, place = [], [], 0
    while place < len(printed):
        pair = _PAIR.match(printed, place)
        if not pair:
            return None
        names.append(pair["name"].strip() + (f" ({units.standard(pair['unit'])})" if pair["unit"] else ""))
        cells.append(pair["cell"])
        place = pair.end()
    return (tuple(names), tuple(cells)) if names else None
