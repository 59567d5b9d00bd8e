"""Showing on a page what the terminal is told."""

import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from typing import Any, TextIO

_KEPT = 20
_SHOWN_OTHERWISE = ("Open http", "Online adaptation")


@contextmanager
def overheard_messages() -> Iterator[deque[str]]:
    """The latest lines that the block writes to standard error, where they still go."""
    tee: Any = _Tee(sys.stderr)
    with redirect_stderr(tee):
        yield tee.lines


class _Tee:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.lines: deque[str] = deque(maxlen=_KEPT)

    def write(self, text: str) -> int:
        self.lines.extend(line for line in text.splitlines() if line.strip() and not line.startswith(_SHOWN_OTHERWISE))
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
