"""Draining a serial port in a thread of its own. The system's buffer holds only some 50 ms of a fast board."""

import queue
import threading
import time
from collections.abc import Iterator
from typing import NamedTuple

from myopipe.devices.serial_link.port import READ_TIMEOUT_S, SerialPort

_GATHER_S = 0.004  # between reads, so that lines are handled in batches
_FULL_READ = 2048  # bytes; more is likely to be waiting
_RETRY_S = 0.25
_MOST_DELIVERIES = 8192  # at least half a minute


class Delivery(NamedTuple):
    data: bytes
    arrived_s: float  # by `time.monotonic`
    silent_s: float = 0.0  # how long the port has been listened to in vain
    broken_by: str = ""  # what has cut the data off from that before it


class Receiver:
    """Iterate over it for all that `port` delivers. Something comes every fraction of a second, if only silence."""

    def __init__(self, port: SerialPort) -> None:
        self._port, self._stop = port, threading.Event()
        self._waiting: queue.Queue[Delivery] = queue.Queue(_MOST_DELIVERIES)
        self._thread = threading.Thread(target=self._drain, name="serial receiver", daemon=True)
        self._thread.start()

    def __iter__(self) -> Iterator[list[Delivery]]:
        while not self._stop.is_set():
            try:
                first = self._waiting.get(timeout=2 * _RETRY_S)  # on Windows, Ctrl-C cannot end an endless wait
            except queue.Empty:
                continue
            yield [first, *(self._waiting.get() for _ in range(min(self._waiting.qsize(), 250)))]

    def close(self) -> None:
        self._stop.set()
        self._thread.join()

    def _drain(self) -> None:
        silent_s, has_overflowed = 0.0, False
        while not self._stop.is_set():
            try:
                data, broken_by = self._port.read(), ""
            except OSError:
                data, broken_by = b"", "was unplugged, or another program reads it too"
            silent_s = 0.0 if data else silent_s + (_RETRY_S if broken_by else READ_TIMEOUT_S)
            if has_overflowed:
                broken_by = "sends faster than this computer decides, and samples were dropped. Try a longer step"
            try:
                self._waiting.put_nowait(Delivery(data, time.monotonic(), silent_s, broken_by))
                has_overflowed = False
            except queue.Full:
                has_overflowed = True
            if not data and broken_by:
                self._stop.wait(_RETRY_S)
            elif 0 < len(data) < _FULL_READ:
                time.sleep(_GATHER_S)
