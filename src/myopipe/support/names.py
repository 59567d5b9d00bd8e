"""Keeping a user's labels and names as plain text wherever they end up."""

import hashlib
import re
from collections.abc import Iterable

_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|com\d|lpt\d")


def folder_name(label: str) -> str:
    """A name that stays inside its parent, and differs for different labels on any file system."""
    plain = re.sub(r"[^\w\-]+", "_", label.lower()).strip("_-")[:40]
    if plain and plain == label and not _RESERVED_ON_WINDOWS.fullmatch(plain):
        return plain
    return f"{plain}~{hashlib.sha256(label.encode()).hexdigest()[:6]}"


def spreadsheet_cell(text: str) -> str:
    """Mark as text what a spreadsheet would run as a formula."""
    is_formula = text.startswith(("=", "+", "-", "@", "\t", "\r")) and not re.fullmatch(r"[+-][\d.]+", text)
    return f"'{text}" if is_formula else text


def natural_order(name: str) -> tuple[tuple[int, str], ...]:
    """A sort key that puts s2 before s10."""
    parts = re.split(r"([0-9]+)", name)
    return tuple((int(part), part) if index % 2 else (-1, part) for index, part in enumerate(parts))


def some(items: Iterable[str], most: int, separator: str = ", ") -> str:
    """The first few, and how many more there are."""
    items = list(items)
    return separator.join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def counted(count: int, noun: str) -> str:
    """Such as "1 subject" or "1,200 windows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
