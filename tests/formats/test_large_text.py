"""A large text file is held in other memory than a small one, and must be read the same."""

import io
import mmap

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import myopipe
from myopipe.errors import MyopipeError
from myopipe.formats.table import Options
from myopipe.formats.text import decoding

pytestmark = pytest.mark.skipif(not hasattr(mmap, "MADV_HUGEPAGE"), reason="this system has no huge pages")

SAMPLES = np.random.default_rng(0).normal(size=(300, 2)).round(3)
PLAIN = "time,a,b,label\n" + "".join(f"{n / 1000},{a},{b},rest\n" for n, (a, b) in enumerate(SAMPLES))
FORMS = {
    "plain": PLAIN.encode(),
    "crlf": PLAIN.replace("\n", "\r\n").encode(),
    "cr": PLAIN.replace("\n", "\r").encode(),
    "no last newline": PLAIN.strip().encode(),
    "utf-16": PLAIN.encode("utf-16-le"),
    "mark": PLAIN.encode("utf-8-sig"),
    "cp1252": PLAIN.replace("rest", "détente").encode("cp1252"),
    "padded": PLAIN.encode() + b"\0" * 9,
    "dos": PLAIN.encode() + b"\x1a",
    "blank line": PLAIN.replace("\n0.1,", "\n\n0.1,").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_size_of_a_file_changes_nothing(form, tmp_path, monkeypatch):
    (path := tmp_path / "a.csv").write_bytes(FORMS[form])
    small, small_text = myopipe.read(path), decoding.decode(path, Options())
    monkeypatch.setattr(decoding, "LARGE_BYTES", 1)
    large, large_text = myopipe.read(path), decoding.decode(path, Options())
    assert large_text.data == small_text.data
    assert isinstance(large_text.buffer, mmap.mmap) == (form in ("plain", "crlf", "no last newline", "blank line"))
    assert_array_equal(large.samples, SAMPLES)
    assert (large.spans, large.notes, large.rate_hz) == (small.spans, small.notes, small.rate_hz)


def test_binary_data_is_refused_in_a_large_file_too(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "LARGE_BYTES", 1)
    (path := tmp_path / "a.csv").write_bytes(PLAIN.replace("\n0.1,", "\n0.1\0,").encode())
    with pytest.raises(MyopipeError, match="line 102 holds binary data"):
        myopipe.read(path)


def test_a_signature_is_noticed_in_a_large_file_too(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "LARGE_BYTES", 1)
    (path := tmp_path / "a.csv").write_text("version https://git-lfs.github.com/spec/v1\nsize 12\n")
    with pytest.raises(MyopipeError, match="is a Git LFS pointer"):
        decoding.decode(path, Options())


@pytest.mark.parametrize("now", [b"1,2\n", b"1,2\n3,4\n5,6\n"])
def test_a_file_that_changes_length_while_it_is_opened_is_read_as_it_then_is(now, tmp_path, monkeypatch):
    class Changing(io.BufferedReader):
        def readinto(self, memory):
            path.write_bytes(now)
            return super().readinto(memory)

    monkeypatch.setattr(decoding, "LARGE_BYTES", 1)
    (path := tmp_path / "a.csv").write_bytes(b"1,2\n3,4\n")
    with Changing(io.FileIO(path)) as file:
        assert decoding._read_all(file)[:] == now
