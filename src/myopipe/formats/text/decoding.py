"""Bytes in any encoding and with any line ending, as UTF-8 whose lines end in LF or CRLF."""

import codecs
import mmap
import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import numpy as np

from myopipe.errors import MyopipeError
from myopipe.formats import limits
from myopipe.formats.table import Options, setting

GLANCE_BYTES = 2**20
LARGE_BYTES = 2**24

Buffer = bytes | mmap.mmap

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "is a zip archive or a workbook. Unzip it, or give it the suffix .xlsx.",
    b"\x1f\x8b": "is compressed with gzip. Unpack it.",
    b"\xd0\xcf\x11\xe0": "is an old Excel workbook. Save it as .xlsx or CSV.",
    b"version https://git-lfs": "is a Git LFS pointer, not the recording. Run `git lfs pull`.",
}


@dataclass(frozen=True)
class Text:
    buffer: Buffer  # UTF-8
    notes: list[str] = field(default_factory=list)
    first_line: int = 1

    @cached_property
    def data(self) -> bytes:
        """All of the text. That of a large file is copied for this, so search or slice `buffer` where that will do."""
        return self.buffer[:]

    def has_near_start(self, pattern: bytes) -> bool:
        """Whether the pattern occurs in the first 4 KiB."""
        return bool(re.search(pattern, self.buffer[:4096]))

    def head(self, count: int) -> list[str]:
        """The first `count` lines, or all if there are fewer."""
        lines = self.buffer[: 4 * limits.LINE_BYTES].split(b"\n", count)[:count]
        return [line.decode(errors="replace").removesuffix("\r") for line in lines]

    def offset_after(self, count: int) -> int:
        """How many bytes the first `count` lines take."""
        start = 0
        for _ in range(count):
            start = self.buffer.find(b"\n", start) + 1 or len(self.buffer)
        return start

    def below(self, count: int) -> "Text":
        """Without the first `count` lines."""
        return Text(self.buffer[self.offset_after(count) :], self.notes, self.first_line + count)


def decode(path: Path, options: Options) -> Text:
    """A large file is copied only by the steps that change it."""
    with path.open("rb") as file:
        data = file.read(GLANCE_BYTES) if options.glance else _read_all(file)
        is_cut = bool(file.read(1))
    start = data[:2000]
    for signature, problem in _NOT_TEXT.items():
        if start.startswith(signature):
            raise MyopipeError(problem)
    notes: list[str] = []
    encoding = _marked_encoding(start) or options.encoding
    if encoding or np.frombuffer(data, np.uint8).max(initial=0) > 127:
        data = data[:]  # on its own, so that the memory it was read into is freed first
        data = _as_utf8(data, encoding, notes)
    if _has_lone_return(data):
        data = re.sub(rb"\r\r\n|\r\n?", b"\n", data)
    if is_cut:
        data = data[: data.rfind(b"\n") + 1]
    if data[-1:] in (b"\x00", b"\x1a"):  # loggers pad their last block, and DOS marked the end
        data = data[:].rstrip(b"\x00\x1a")
    if data.find(b"\x00") >= 0:
        data = re.sub(rb"(?<=[A-Za-z])\x00+(?=[\n\t,;])", b"", data)  # text padded to a fixed width
        if (zero := data.find(b"\x00")) >= 0:
            line = data.count(b"\n", 0, zero) + 1
            raise MyopipeError(f"line {line} holds binary data. Export the recording as CSV, EDF, C3D or MAT.")
    return Text(data, notes)


def _read_all(file: BinaryIO) -> Buffer:
    """A large file goes into huge pages where there are any: faulting in small ones takes as long as parsing it.

    The file itself is not mapped, since a logger that shortened it would then end this process.
    """
    size = os.fstat(file.fileno()).st_size
    if size < LARGE_BYTES or not hasattr(mmap, "MADV_HUGEPAGE"):
        return file.read()
    memory = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    with suppress(OSError):  # a system without them
        memory.madvise(mmap.MADV_HUGEPAGE)
    filled = file.readinto(memory)  # type: ignore[attr-defined]
    rest = file.read()
    return memory if filled == size and not rest else memory[:filled] + rest


def _has_lone_return(data: Buffer) -> bool:
    """Several times as quick as a regular expression, and other threads can run meanwhile."""
    if data.find(b"\r") < 0:
        return False
    codes, size = np.frombuffer(data, np.uint8), 2**17
    parts = (codes[start : start + size + 1] for start in range(0, len(codes), size))
    return data[-1:] == b"\r" or any(((part[:-1] == ord("\r")) & (part[1:] != ord("\n"))).any() for part in parts)


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) and start.count(0) < 1.1 * len(high_bytes):
            return encoding
    return None


def _as_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    try:
        text = data.decode(encoding or "utf-8")
        return text.replace("\ufeff", "").encode() if encoding or "\ufeff" in text else data
    except LookupError:
        raise MyopipeError(
            f"{setting('encoding')} is {encoding!r}, which is no text encoding. Try utf-8 or cp1252."
        ) from None
    except UnicodeError as error:
        if encoding:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise MyopipeError(
                f"line {line} is not valid {encoding}. Save it as UTF-8, or correct {setting('encoding')}."
            ) from None
    escaped = data.decode("utf-8", "surrogateescape")
    strays = re.compile("[\udc80-\udcff]")
    start = escaped[:GLANCE_BYTES]
    if len(re.findall("[^\x00-\x7f]", start)) > 2 * len(strays.findall(start)):
        notes.append("UTF-8 with stray bytes, which were read as cp1252")
        return strays.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), escaped).encode()
    guess = _code_page(data)
    notes.append(f"not UTF-8, so read as {guess}; if names or labels look wrong, set {setting('encoding')}")
    return data.decode(guess, "replace").encode()


def _code_page(data: bytes) -> str:
    """Detectors are unreliable on a few accents, so they are asked only about whole words of high bytes."""
    unusual = b"\n".join(sorted({line for line in data[:GLANCE_BYTES].splitlines() if not line.isascii()}))
    if re.search(rb"[\x80-\xff]{4}", unusual):
        from charset_normalizer import from_bytes

        pages = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950", "cp1252"]
        if best := from_bytes(unusual, cp_isolation=pages).best():
            return best.encoding
    return "cp1252"
