"""A digest of exactly the source files that a stage can run, found by following its imports."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]

_IMPORT = re.compile(r"^\s*(?:from (myopipe[\w.]*) import (\([^)]*\)|.*)|import (myopipe[\w.]*))", re.MULTILINE)
# These load their parts by name, or hold templates, so imports alone would miss some.
_TAKEN_WHOLE = ("formats", "features", "reporting")


def fingerprint(modules: Iterable[str], extra_files: Iterable[Path] = ()) -> str:
    digest = hashlib.sha256()
    for path in [*sorted(source_files(modules)), *sorted(extra_files)]:
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def source_files(modules: Iterable[str]) -> set[Path]:
    found = {PACKAGE / "__init__.py"}  # holds the version, so an upgrade changes every fingerprint
    waiting = [path for module in modules for path in _files_of(module)]
    while waiting:
        path = waiting.pop()
        if path not in found:
            found.add(path)
            waiting += [file for module in _imports(path) for file in _files_of(module)]
    return found


@cache
def _imports(path: Path) -> list[str]:
    modules = []
    for source, names, plain in _IMPORT.findall(path.read_text(encoding="utf-8") if path.suffix == ".py" else ""):
        modules += [plain] if plain else [source, *(f"{source}.{name}" for name in re.findall(r"\w+", names))]
    return modules


@cache
def _files_of(module: str) -> list[Path]:
    top, *parts = module.split(".")
    if top != "myopipe" or not parts:
        return []
    if parts[0] in _TAKEN_WHOLE:
        files = (PACKAGE / parts[0]).rglob("[!.]*")
        return [path for path in files if path.is_file() and "__pycache__" not in path.parts]
    path = PACKAGE.joinpath(*parts)
    return [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
