"""Rows of decimal numbers and slowly changing words, which most recordings are, several times as fast as Arrow.

Every number is rounded as any correct parser rounds it. Where the digits and the power of ten are each exact in a
float64, that takes one operation. Otherwise the product is taken at twice the precision (Dekker, 1971).
"""

import sys
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from myopipe.formats.text.cells import COMMENT_MARKS
from myopipe.formats.text.layout import Layout
from myopipe.support.compiling import exact_kernel

_FEWEST_BYTES = 2**17  # a live device's lines must not wait for the compiler
_BYTES_WORTH_AN_IMPORT = 2**27
_MOST_RUNS = 64  # of one word, in a column of a block
_POWERS = np.array([float(10**exponent) for exponent in range(23)])
_MOST_DIGITS, _MOST_EXPONENT = 18, 60  # the digits, after any leading zeros, must fit an int64
# Each power of ten from the smallest, as the nearest float64 and what that leaves over.
_LONG_POWERS = np.array(
    [
        (float(power), float(power - Fraction(float(power))))
        for power in (Fraction(10) ** exponent for exponent in range(-_MOST_EXPONENT, _MOST_EXPONENT + 1))
    ]
)
_SPLIT = 2.0**27 + 1  # parts a float64 into halves whose products are exact
_LF, _CR, _PLUS, _MINUS, _ZERO, _SMALL_E, _CAPITAL_E, _QUOTE = b'\n\r+-0eE"'


class Words(NamedTuple):
    """A column of text."""

    cells: list[str]
    indices: np.ndarray  # (rows,), into `cells`


def pays(size: int) -> bool:
    """Whether `parse_plain` is the quicker way to read a text of `size` bytes. The values are the same either way."""
    return size >= (_FEWEST_BYTES if "numba" in sys.modules else _BYTES_WORTH_AN_IMPORT)


def parse_plain(block: memoryview, layout: Layout, out: np.ndarray, first: int) -> list[np.ndarray | Words] | None:
    """Each column, if all of the block is plain and ends with a newline. Numbers are left in `out[:, first:]`."""
    if not layout.numeric or layout.separator not in {",", ";", "\t", "|"} - {layout.decimal} or block[-1] != _LF:
        return None
    numeric = np.array([index in layout.numeric for index in range(layout.width)])
    runs, counts = np.empty((layout.width, _MOST_RUNS, 2), np.uint64), np.zeros(layout.width, np.int64)
    marks = ord(layout.separator), ord(layout.decimal)
    stop = _parse(np.frombuffer(block, np.uint8), *marks, numeric, runs, counts, out, first)
    if stop < 0:
        return None
    words = [[str(block[a:b], "utf-8") for a, b in own[:count]] for own, count in zip(runs, counts, strict=True)]
    if any(cell.startswith(COMMENT_MARKS) for cell in words[0]):
        return None
    columns = zip(words, out[:, first:stop], strict=True)
    return [Words(cells, values.astype(int)) if cells else values for cells, values in columns]


@exact_kernel
def _parse(
    text: np.ndarray,
    separator: int,
    point: int,
    numeric: np.ndarray,
    runs: np.ndarray,
    counts: np.ndarray,
    out: np.ndarray,
    row: int,
) -> int:
    """The row after the last, or -1. For a word, `out` gets its place among the column's `runs` (start, stop)."""
    at, one = np.uint64(0), np.uint64(1)  # unsigned indices spare numba's test for negative ones

    def digits(at: np.uint64, number: int) -> tuple[np.uint64, int]:
        while np.uint8(text[at] - _ZERO) < 10:
            at, number = at + one, number * 10 + (text[at] - _ZERO)
        return at, number

    def long_product(number: int, exponent: int) -> tuple[float, float]:
        """Rounded from just below and just above. They differ only near the middle between two floats."""
        whole, power = float(number), _LONG_POWERS[_MOST_EXPONENT + exponent, 0]
        a, c = whole * _SPLIT - (whole * _SPLIT - whole), power * _SPLIT - (power * _SPLIT - power)
        b, d, product = whole - a, power - c, whole * power
        rest = a * c - product + a * d + b * c + b * d
        rest += whole * _LONG_POWERS[_MOST_EXPONENT + exponent, 1] + (number - int(whole)) * power
        doubt = product * 2.0**-90
        return product + (rest - doubt), product + (rest + doubt)

    while at < np.uint64(len(text)):
        for column in range(len(numeric)):
            start = at
            if numeric[column]:
                sign = text[at]
                start = first = at + np.uint64((sign == _MINUS) | (sign == _PLUS))
                at, number = digits(start, 0)
                length, exponent = int(np.int64(at - start)), 0
                if text[at] == point:
                    start = at + one
                    at, number = digits(start, number)
                    exponent = -int(np.int64(at - start))
                    length = length - exponent if exponent else 0
                if text[at] == _SMALL_E or text[at] == _CAPITAL_E:
                    direction = text[at + one]
                    start = at + one + np.uint64((direction == _MINUS) | (direction == _PLUS))
                    at, shift = digits(start, 0)
                    exponent += -shift if direction == _MINUS else shift
                    length = length if 0 < at - start < 4 else 0
                while length > _MOST_DIGITS and (text[first] == _ZERO or text[first] == point):
                    length, first = length - (text[first] == _ZERO), first + one
                if not (0 < length <= _MOST_DIGITS and abs(exponent) <= _MOST_EXPONENT):
                    return -1
                if number <= 2**53 and abs(exponent) < len(_POWERS):
                    size = number / _POWERS[-exponent] if exponent < 0 else number * _POWERS[exponent]
                else:
                    size, other = long_product(number, exponent)
                    if size != other:
                        return -1
                out[column, row] = size * (1 - 2 * (sign == _MINUS))
            else:
                run = counts[column] - 1
                known, same = runs[column, max(run, 0), 0], run >= 0
                while text[at] != separator and text[at] != _LF and text[at] != _CR and text[at] != _QUOTE:
                    same = same and text[at] == text[known + (at - start)]
                    at += one
                if not (same and at - start == runs[column, run, 1] - known):
                    run += 1
                    if run == _MOST_RUNS:
                        return -1
                    counts[column], runs[column, run, 0], runs[column, run, 1] = run + 1, start, at
                out[column, row] = run
            is_last = column == len(numeric) - 1
            at += np.uint64(is_last and text[at] == _CR)
            if text[at] != (_LF if is_last else separator):
                return -1
            at += one
        row += 1
    return row
