"""Decisions down a serial port, one a line, to drive a hand."""

import threading
from collections import deque
from collections.abc import Sequence

import pandas as pd

from myopipe.devices.serial_link.port import SerialPort
from myopipe.devices.serial_link.receiver import Receiver
from myopipe.errors import warn

_RETRY_S = 0.25
_MOST_WAITING = 32  # tables


class SerialSender:
    """Writes in a thread of its own, so that a slow or absent board never delays a decision.

    Args:
        port: it may be the one that the signal comes from.
        targets: the columns to send for a regression model. Without any, the class is sent.
    """

    def __init__(self, port: SerialPort | Receiver, targets: Sequence[str] = ()) -> None:
        self._port, self._targets = port, list(targets)
        self._waiting: deque[bytes] = deque(maxlen=_MOST_WAITING)
        self._latest = b""
        self._wake, self._is_closing, self._is_failing = threading.Event(), False, False
        self._thread = threading.Thread(target=self._work, name="serial sender", daemon=True)
        self._thread.start()

    def send(self, decisions: pd.DataFrame) -> None:
        """A line for each row: its class, nothing if it was rejected, or its targets parted by commas."""
        if not len(decisions):
            return
        if self._targets:
            lines = [",".join(f"{value:.6g}" for value in row) for row in decisions[self._targets].to_numpy()]
        else:
            lines = [" ".join(label.splitlines()) for label in decisions["predicted"]]
        self._latest = f"{lines[-1]}\n".encode()
        self._waiting.append("".join(f"{line}\n" for line in lines).encode())
        self._wake.set()

    def close(self) -> None:
        """End with an empty line, as for a rejected window, so that a hand does not hold the last decision."""
        self._waiting.append(b"\n")
        self._is_closing = True
        self._wake.set()
        self._thread.join()

    def _work(self) -> None:
        while True:
            self._wake.wait(_RETRY_S)
            self._wake.clear()
            is_last = self._is_closing
            try:
                if self._is_failing:  # old decisions must not move a hand; end any half line, and give the newest
                    self._waiting.clear()
                    self._port.write(b"\n" if is_last else b"\n" + self._latest)
                    self._is_failing = False
                while self._waiting:
                    self._port.write(self._waiting.popleft())
            except OSError as error:
                if not self._is_failing and not is_last:
                    cause = "does not read them. Check its sketch" if isinstance(error, TimeoutError) else "is away"
                    warn(f"decisions cannot be sent: {self._port.name} {cause}. It gets the newest when it can.")
                self._is_failing = True
            if is_last:
                return
