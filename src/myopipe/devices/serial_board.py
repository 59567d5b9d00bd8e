"""A board that prints one sample per line on a serial port, as Arduino, MyoWare and ESP32 sketches do."""

import sys
from itertools import chain

import numpy as np

from myopipe.devices.serial_link.board_lines import BoardLines
from myopipe.devices.serial_link.receiver import Delivery, Receiver
from myopipe.devices.source import Device
from myopipe.devices.timing.arrival_rate import ArrivalRate
from myopipe.devices.timing.sample_counter import SampleCounter
from myopipe.devices.timing.silence import Silence
from myopipe.errors import MyopipeError
from myopipe.formats.interpret import roles

_PATIENCE_S = 10.0  # opening the port restarts most boards, which takes about 2 s
_SHORTEST_UNNAMED_SKIP = 3  # at 1 kHz, millis() looks like a counter, and skips a number by itself


def connect(port: Receiver) -> Device:
    """The board on an open port. It waits for the first lines, which show what the board sends."""
    print(f"Listening to {port.name} at {port.baud} baud.", file=sys.stderr, flush=True)
    board = _Board(port)
    batches = map(board.rows, port)
    first = next(rows for rows in batches if len(rows))
    assert board.lines.headings
    return Device(port.name, board.lines.headings, chain([first], batches), board.arrival)


class _Board:
    def __init__(self, port: Receiver) -> None:
        self._port = port
        self.lines, self.arrival = BoardLines(port.name), ArrivalRate(port.name)
        self._silence = Silence(port.name, self.arrival)
        self._counter: SampleCounter | None = None
        self._began_s: float | None = None
        self._has_sent_bytes = self._has_sent_rows = False

    def rows(self, deliveries: list[Delivery]) -> np.ndarray:
        parts = [rows for rows in map(self._rows, deliveries) if len(rows)]
        width = len(self.lines.headings.columns) if self.lines.headings else 0
        return np.concatenate([np.empty((0, width)), *parts])

    def _rows(self, delivery: Delivery) -> np.ndarray:
        if delivery.broken_by:
            self._silence.begin(delivery.broken_by)
            self.lines.cut()
        rows = self.lines.push(delivery.data)
        if not self._has_sent_rows:
            self._await_first(rows, delivery)
        else:
            self._silence.waited(delivery.silent_s)
        if self.lines.has_restarted:
            self._silence.begin("has started its sketch again. Check its power")
        if self._counter and len(rows):
            if self._silence.has_begun:
                self._counter.restart()
            rows = self._counter.filled(rows)
        return self._silence.ended_by(rows, delivery.arrived_s)

    def _await_first(self, rows: np.ndarray, delivery: Delivery) -> None:
        self._began_s = self._began_s or delivery.arrived_s
        self._has_sent_bytes |= bool(delivery.data)
        if len(rows):
            self._has_sent_rows, self._counter = True, self._find_counter(rows)
        elif delivery.arrived_s - self._began_s > _PATIENCE_S:
            name, last = self._port.name, self.lines.last_line
            if not self._has_sent_bytes:
                raise MyopipeError(
                    f"{name} has sent nothing for {_PATIENCE_S:g} s. Check that it is the board's port, and that the "
                    "sketch prints a line for each sample."
                )
            raise MyopipeError(
                f"{name} sends no steady lines of numbers{f', but such as {last[:40]!r}' if last else ''}. Check that "
                f"--baud, now {self._port.baud}, is the number in the sketch's Serial.begin, and that each sample ends "
                "with println. For an OpenBCI board, add --brainflow."
            )

    def _find_counter(self, rows: np.ndarray) -> SampleCounter | None:
        assert self.lines.headings
        for index, column in enumerate(self.lines.headings.columns):
            is_named = roles.by_name(column.name, column.unit) == "index"
            if is_named or not column.name:
                fewest = 1 if is_named else _SHORTEST_UNNAMED_SKIP
                if counter := SampleCounter.of(rows, index, self._port.name, fewest=fewest):
                    return counter
        return None
