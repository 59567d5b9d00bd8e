"""A digest of all that a workspace's plugins consist of, and of what they import."""

import hashlib
import re
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from myopipe.pipeline.fingerprint import library_version

_IMPORTED = re.compile(rb"^\s*(?:from ([A-Za-z_]\w*)|import ([\w., ]+))", re.MULTILINE)


def plugin_digest(folder: Path) -> str:
    """Of every file in the folder, the user's own packages elsewhere, and the versions of installed libraries."""
    digest, seen, waiting = hashlib.sha256(), {"myopipe", *sys.stdlib_module_names}, [folder]
    while waiting:
        place = waiting.pop()
        for path in _files_in(place):
            content = path.read_bytes()
            digest.update(ascii(path.relative_to(place).as_posix()).encode() + content)
            for name in sorted(set(_imported(content) if path.suffix == ".py" else ()) - seen):
                seen.add(name)
                for origin in _places_of(name):
                    if {"site-packages", "dist-packages"} & set(origin.parts):
                        digest.update(library_version(name).encode())
                    elif not origin.is_relative_to(folder):
                        waiting.append(origin)
    return digest.hexdigest()[:16]


def _files_in(place: Path) -> list[Path]:
    paths = sorted(place.rglob("*")) if place.is_dir() else [place]
    shown = (
        path
        for path in paths
        if not any(part.startswith((".", "__pycache__")) for part in path.relative_to(place).parts)
    )
    return [path for path in shown if path.is_file() and path.name != "README.md"]


def _imported(source: bytes) -> Iterator[str]:
    for package, modules in _IMPORTED.findall(source):
        for module in (package or modules).decode().split(","):
            yield from re.findall(r"^\s*(\w+)", module)


def _places_of(name: str) -> list[Path]:
    try:
        spec = find_spec(name)
    except ValueError:  # a module that was made in memory
        return []
    places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
    return [Path(place) for place in places if place]
