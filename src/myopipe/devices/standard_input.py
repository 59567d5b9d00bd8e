"""Text on standard input, one sample per line."""

import codecs
import io
import sys
from collections.abc import Iterator

from myopipe.devices.source import Source
from myopipe.devices.text_lines import Lines, from_lines
from myopipe.errors import MyopipeError
from myopipe.formats import limits
from myopipe.inference.recipe import Recipe

_NAME = "standard input"


def open_source(
    recipe: Recipe, rate_hz: float | None, *, encoding: str | None = None, decimal: str | None = None
) -> Source:
    """`encoding` and `decimal` settle ambiguous text, as for a file."""
    if sys.stdin is None or sys.stdin.closed:
        raise MyopipeError(f"{_NAME} is closed. Pipe one sample per line into it, or name a file to replay.")
    if sys.stdin.isatty():
        print("Reading one sample per line from the keyboard. Pipe a program in, or name a file.", file=sys.stderr)
    return from_lines(_NAME, _lines(sys.stdin.buffer, encoding), recipe, rate_hz, decimal)  # type: ignore[arg-type]


def _lines(source: io.BufferedReader, encoding: str | None) -> Iterator[Lines]:
    """Whatever whole lines have arrived, without waiting for more."""
    data = _read(source)
    data += _read(source) if len(data) == 1 else b""
    is_utf16 = data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # as PowerShell writes
    try:
        b"a".decode(encoding or "ascii", "ignore")
    except LookupError:
        raise MyopipeError(f"--encoding is {encoding!r}, which is no text encoding. Try utf-8 or cp1252.") from None
    codecs.register_error("myopipe.cp1252", _as_cp1252)
    decoder = codecs.getincrementaldecoder("utf-16" if is_utf16 else encoding or "utf-8-sig")("myopipe.cp1252")
    newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
    unfinished, count = "", 0
    while True:
        *lines, unfinished = (unfinished + newlines.decode(data, not data) + "\n" * (not data)).split("\n")
        if len(unfinished) > limits.LINE_BYTES:
            raise MyopipeError(f"{_NAME}, line {count + 1}: it has no end. Send text, one sample per line.")
        yield list(enumerate(lines, count + 1))
        if not data:
            return
        count, data = count + len(lines), _read(source)


def _read(source: io.BufferedReader) -> bytes:
    try:
        return source.read1(1 << 16)
    except OSError as error:
        raise MyopipeError(f"{_NAME} cannot be read ({error.strerror}). Pipe one sample per line into it.") from error


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """For stray bytes, such as the µ of a Windows program."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end
