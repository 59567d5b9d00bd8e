"""Which files in a user's folder are recordings, and what their paths say about them."""

import os
import re
import unicodedata
from pathlib import Path

from myopipe.errors import MyopipeError, unknown
from myopipe.formats import FORMATS, wfdb_header
from myopipe.formats.interpret.events import is_event_table
from myopipe.formats.table import key, tidy
from myopipe.support.names import natural_order

FIELDS = ("subject", "session", "repetition", "label")

_JUNK = re.compile(
    r"\..*|~\$.*|.*~|__macosx|__pycache__|\$recycle\.bin|thumbs\.db|desktop\.ini|"
    r"(read[ _-]?me|licen[cs]e)([^a-z].*)?|(changes|changelog|notes|participants|sources|metadata)(\.\w+)?|"
    r".*_(channels|electrodes|scans|sessions)\.tsv|.*\.(json|md|pdf|docx?|png|jpe?g|dvc)"
)


def files_in(folder: Path) -> list[str]:
    """Relative paths in natural order, without hidden files, documents and event tables."""
    names, visited = [], set()
    for parent, folders, files in os.walk(folder, onerror=_refuse, followlinks=True):
        visited.add(Path(parent).resolve())
        folders[:] = sorted(
            name for name in folders if not _JUNK.fullmatch(key(name)) and Path(parent, name).resolve() not in visited
        )
        kept = (name for name in files if not _JUNK.fullmatch(key(name)) and not is_event_table(name))
        names += [Path(parent, name).relative_to(folder).as_posix() for name in kept]
    return sorted(names, key=natural_order)


def _refuse(error: OSError) -> None:
    raise MyopipeError(f"{error.filename}: {error.strerror}. Check custom.path and the folder's permissions.")


def looks_like_data(path: Path) -> bool:
    return path.suffix.lower() in FORMATS and not wfdb_header(path)


class Pattern:
    """A layout such as "{subject}/{label}_{repetition}.csv"."""

    def __init__(self, text: str) -> None:
        plain = unicodedata.normalize("NFC", text.strip()).replace("\\", "/").removeprefix("./")
        parts = [part for part in re.split(r"(\{[^{}]*\}|\*\*/|\*+)", plain) if part]
        fields = [key(part[1:-1]) if re.fullmatch(r"\{[^{}]*\}", part) else None for part in parts]
        expression = ""
        for index, (part, field) in enumerate(zip(parts, fields, strict=True)):
            if field is None and re.search("[{}]", part):
                raise MyopipeError(f"custom.pattern: {text!r} has an unpaired brace. Write fields as {{label}}.")
            if field is None:
                expression += "(?:.*/)?" if part == "**/" else "[^/]*" if part[0] == "*" else re.escape(part)
            elif field not in FIELDS:
                raise unknown("field in custom.pattern", field, FIELDS)
            elif field in fields[:index]:
                expression += f"(?P={field})"
            else:
                before, after = [None, *fields][index], [*fields, None][index + 1]
                expression += f"(?P<{field}>{_expression(field, before, after)})"
                expression += "[-_ ]?" if field == "label" and after else ""  # HC-1 beside T-T1
        self._expression = re.compile(expression, re.IGNORECASE)

    def match(self, name: str) -> dict[str, str] | None:
        found = self._expression.fullmatch(unicodedata.normalize("NFC", name))
        return {field: tidy(value) for field, value in found.groupdict().items()} if found else None


def _expression(field: str, before: str | None, after: str | None) -> str:
    """Fields that touch are parted where digits begin or end. Otherwise the label takes what is in doubt."""
    if field == "label":
        return "[^/]+?" if after else "[^/]+"
    if before:
        return r"(?<!\d)\d+"
    return r"[^/]*?\d+(?!\d)" if after else "[^/]+?"
