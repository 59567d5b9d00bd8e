"""The code blocks of the manual's pages, and whether the output that a page shows is real."""

import re
from pathlib import Path
from typing import NamedTuple

import pytest

DOCS = Path(__file__).parents[1] / "docs"
DECIMAL = r"(\d+\.\d+)"


class Block(NamedTuple):
    language: str
    code: str


def blocks_of(page):
    text = (DOCS / page).read_text(encoding="utf-8")
    return [Block(*found) for found in re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S)]


def assert_shows(printed, shown):
    """Each line of `shown` is a line of `printed`, in order. `…` stands for any text."""
    lines = iter(printed.splitlines())
    for line in shown.splitlines():
        assert any(_matches(real, line) for real in lines), f"{line!r} is not in:\n{printed}"


def _matches(real, shown):
    """Decimals may differ slightly, as another processor can tip a window over."""
    parts = re.split(DECIMAL, shown.strip())
    pattern = DECIMAL.join(re.escape(text).replace("…", ".*") for text in parts[::2])
    found = re.fullmatch(pattern, real.strip())
    wanted = pytest.approx([float(number) for number in parts[1::2]], rel=0.01, abs=0.01)
    return found and [float(number) for number in found.groups()] == wanted
