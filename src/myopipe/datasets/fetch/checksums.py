"""Comparing a dataset's files with the copies that myopipe was tested on, however they were packed."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from myopipe.support.files import read_json, sha256, write_json

KNOWN = Path(__file__).with_name("checksums.json")


def digest(paths: Sequence[Path]) -> str:
    return hashlib.sha256("".join(map(sha256, paths)).encode()).hexdigest()[:32]


def differing(dataset: str, parts: Mapping[str, Sequence[Path]], cache: Path) -> list[str]:
    """The parts whose files are not the known ones. A file is read again only if its size or date changed."""
    known = read_json(KNOWN).get(dataset, {})
    try:
        cached = read_json(cache)
    except (OSError, ValueError):
        cached = {}
    stamps = {part: _stamp(paths) for part, paths in parts.items() if part in known}
    fresh = {stamp: digest(parts[part]) for part, stamp in stamps.items() if stamp not in cached}
    if fresh:
        cached |= fresh
        write_json(cache, cached)
    return [part for part, stamp in stamps.items() if cached[stamp] != known[part]]


def _stamp(paths: Sequence[Path]) -> str:
    states = [(str(path), status.st_size, status.st_mtime_ns) for path in paths for status in [path.stat()]]
    return hashlib.sha256(repr(states).encode()).hexdigest()[:32]
