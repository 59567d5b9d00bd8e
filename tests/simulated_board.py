"""A board on a pseudo-terminal, and a way to wait for what a command prints."""

import io
import os
import select
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

import pytest

PATIENCE_S = 120  # only so that a hang ends


def lines_of(samples, names=None):
    rows = (
        [
            f"{name}:{value:.10g}" if name else f"{value:.10g}"
            for name, value in zip(names or [""] * len(row), row, strict=True)
        ]
        for row in samples
    )
    return "".join(",".join(row) + "\r\n" for row in rows).encode()


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)
    return found


class Board:
    """`port` is a link, so that the board comes back under the same name when it is plugged in again."""

    def __init__(self, folder, name="ttyBOARD"):
        self.port = str(folder / name)
        self.plug_in()

    def plug_in(self):
        pty, tty = pytest.importorskip("pty"), pytest.importorskip("tty")
        self._board, self._computer = pty.openpty()
        tty.setraw(self._computer)
        Path(self.port).symlink_to(os.ttyname(self._computer))

    def unplug(self):
        with suppress(FileNotFoundError):
            Path(self.port).unlink()
            os.close(self._board)
            os.close(self._computer)

    def send(self, data):
        while data:
            data = data[os.write(self._board, data) :]

    def received(self, lines):
        data = b""
        while data.count(b"\n") < lines:
            assert select.select([self._board], [], [], PATIENCE_S)[0]
            data += os.read(self._board, 4096)
        return data.decode().split("\n")[:-1]


class Running:
    """A command's function in a thread, with what it prints."""

    def __init__(self, monkeypatch, command, *arguments, **options):
        self.out, self.err, self._outcome = io.StringIO(), io.StringIO(), Future()
        monkeypatch.setattr("sys.stdout", self.out)
        monkeypatch.setattr("sys.stderr", self.err)

        def run():
            try:
                self._outcome.set_result(command(*arguments, **options))
            except BaseException as error:
                self._outcome.set_exception(error)

        threading.Thread(target=run, daemon=True).start()

    def line(self, text, number=1):
        """The `number`th line that holds `text`, once it has been printed."""

        def found():
            has_ended = self._outcome.done()
            lines = [line for out in (self.out, self.err) for line in out.getvalue().splitlines() if text in line]
            assert len(lines) >= number or not has_ended, (self.finish(), self.err.getvalue())
            return lines[number - 1 : number]

        return until(found)[0]

    def finish(self):
        self._outcome.result(PATIENCE_S)
        return self.out.getvalue()
