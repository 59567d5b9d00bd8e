"""The kernel for plain rows reads what the other parsers read, or leaves the block to them."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from myopipe.errors import MyopipeError
from myopipe.formats.text import delimited, plain_rows
from myopipe.formats.text.decoding import Text
from myopipe.formats.text.layout import Layout

ODD_CELLS = [
    *("", " ", " 1", "1 ", "-", "+", ".", "1.", ".5", "-.5", "+1", "--1", "1e", "1e+", "e5", "1.e5", "1e5.5", "1.2.3"),
    *("1e22", "1e23", "1e-22", "1e-23", "1e0005", "1e18446744073709551617", "-0", "nan", "inf", "0x10", "1_0", "é"),
    *("9007199254740992", "9007199254740993", "18446744073709551617", "0.30000000000000004", "1,234", "1;2"),
    *("1e60", "1e61", "1e-60", "1e-61", "0e-40", "999999999999999999", "9999999999999999999", "0." + "0" * 30),
    *("0.000123456789012345678", "0.0001234567890123456789", "0" * 20 + "7", "10.000000000000000000"),
    *('"1"', '"a', "#", "# note", "// note", "1\n", "\n", "1\r", "res", "restless", "1/", "1:"),
]


def layout_of(separator=",", decimal=".", numeric=(0, 2)):
    return Layout(separator, decimal, False, [], ["a", "b", "c"], [], 3, set(numeric))


def read(text, layout, monkeypatch, *, with_kernel):
    monkeypatch.setattr(plain_rows, "pays", lambda size: with_kernel)
    try:
        table = delimited.read_rows(Text(text.encode()), layout)
    except MyopipeError as error:
        return str(error)
    columns = [(c.values.tobytes(), c.words, None if c.codes is None else c.codes.tolist()) for c in table.columns]
    return columns, table.lines.tolist()


def test_a_last_line_that_is_preamble_is_not_read_as_data():
    layout = Layout(",", ".", False, ["1,2,3"], ["a", "b", "c"], [], 3, {0, 1, 2})
    assert delimited.read_rows(Text(b"1,2,3"), layout).lines.tolist() == []


@pytest.mark.parametrize(("separator", "decimal", "ending"), [(",", ".", "\n"), (";", ",", "\r\n")])
def test_numbers_are_rounded_as_python_rounds_them(separator, decimal, ending):
    random = np.random.default_rng(0)
    values = random.normal(size=3000) * 10.0 ** random.integers(-20, 7, 3000)
    forms = [".0f", "+.6f", ".6e", ".9E", ".12g", ".17g", ".17e", ""]
    cells = np.reshape([format(value, random.choice(forms)) for value in values], (-1, 3))
    text = "".join(separator.join(row).replace(".", decimal) + ending for row in cells)
    out = np.zeros((3, 1005))
    columns = plain_rows.parse_plain(memoryview(text.encode()), layout_of(separator, decimal, range(3)), out, 5)
    assert_array_equal(np.transpose(columns), [[float(cell) for cell in row] for row in cells])
    assert not out[:, :5].any()


def test_numbers_at_or_next_to_the_middle_between_two_floats_are_rounded_correctly(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1)
    halfway = [f"{2**51}.{part}" for part in (24, 25, 26, 75)]
    halfway += ["10803057231159555e57", "13956179374971293e27", "155215823595553987e27"]  # too near for 106 bits
    columns, _ = read("".join(f"{cell},a,0\n" for cell in halfway), layout_of(), monkeypatch, with_kernel=True)
    assert_array_equal(np.frombuffer(columns[0][0]), [float(cell) for cell in halfway])


@pytest.mark.parametrize("layout", [layout_of(), layout_of(";", ",", [1]), layout_of(",", ",")])
def test_an_odd_cell_is_read_as_without_the_kernel(layout, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 60)
    for odd in ODD_CELLS:
        for column in range(3):
            rows = [[str(n) if c in layout.numeric else ["rest", "fist"][n // 7] for c in range(3)] for n in range(14)]
            rows[2][column] = odd
            text = "".join(layout.separator.join(row) + "\n" for row in rows)
            found, expected = (read(text, layout, monkeypatch, with_kernel=flag) for flag in (True, False))
            assert found == expected, odd


def test_words_that_keep_changing_and_an_unended_line_are_left_to_the_others():
    for text in ("".join(f"1,w{n},2\n" for n in range(100)), "1,a,2\n1,a,2"):
        assert plain_rows.parse_plain(memoryview(text.encode()), layout_of(), np.zeros((3, 100)), 0) is None
