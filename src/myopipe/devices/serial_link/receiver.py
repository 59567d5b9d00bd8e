"""Draining a serial port in a process of its own.

The system's buffer holds only some 50 ms of a fast board. On a busy computer, a thread can wait longer than that for
Python's lock.
"""

import multiprocessing
import os
import queue
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import NamedTuple

from myopipe.devices.serial_link.port import READ_TIMEOUT_S, SerialPort
from myopipe.errors import MyopipeError

_GATHER_S = 0.004  # between reads, so that lines are handled in batches
_FULL_READ = 2048  # bytes; more is likely to be waiting
_RETRY_S = 0.25
_MOST_DELIVERIES = 8192  # at least half a minute
_MOST_AT_ONCE = 250


class Delivery(NamedTuple):
    data: bytes
    arrived_s: float  # by `time.monotonic`
    silent_s: float = 0.0  # how long the port has been listened to in vain
    broken_by: str = ""  # what has cut the data off from that before it


class Receiver:
    """Iterate over it for all that a port delivers. Something comes every fraction of a second, if only silence.

    The arguments and `write` are those of `SerialPort`, since Windows lets only one process hold a port.
    """

    def __init__(self, name: str, baud: int) -> None:
        self.name, self.baud = name, baud
        context = multiprocessing.get_context("spawn")
        (self._deliveries, sent), (self._requests, asked) = context.Pipe(duplex=False), context.Pipe()
        self._process = context.Process(target=_hold_port, args=(name, baud, sent, asked), daemon=True)
        with sent, asked:
            self._process.start()
        try:
            self._raise_any_error()
        except BaseException:
            self.close()
            raise

    def __iter__(self) -> Iterator[list[Delivery]]:
        while True:
            batch: list[Delivery] = []
            try:
                # On Windows, Ctrl-C cannot end an endless wait.
                while len(batch) < _MOST_AT_ONCE and self._deliveries.poll(0 if batch else 2 * _RETRY_S):
                    batch.append(self._deliveries.recv())
            except (EOFError, OSError) as error:
                raise MyopipeError(f"the process that reads {self.name} was stopped. Start again.") from error
            yield batch

    def write(self, data: bytes) -> None:
        self._requests.send(data)
        self._raise_any_error()

    def close(self) -> None:
        self._requests.close()
        self._deliveries.close()
        self._process.join()

    def _raise_any_error(self) -> None:
        try:
            error = self._requests.recv()
        except EOFError:
            error = OSError(f"the process that reads {self.name} was stopped")
        if error:
            raise error


def _hold_port(name: str, baud: int, deliveries: Connection, requests: Connection) -> None:
    """Answers the opening and each write with its error, or None. It ends when the other side is closed or killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # after Ctrl-C, a hand must still be told to stop
    if hasattr(os, "setsid"):
        os.setsid()  # Linux shares the processor among sessions first, and in a busy one this process would wait
    with suppress(EOFError, OSError):
        try:
            port = SerialPort(name, baud)
        except MyopipeError as error:
            requests.send(error)
            return
        waiting: queue.Queue[Delivery] = queue.Queue(_MOST_DELIVERIES)
        threading.Thread(target=_drain, args=(port, waiting), daemon=True).start()
        threading.Thread(target=_hand_over, args=(waiting, deliveries), daemon=True).start()
        outcome = None
        while True:
            requests.send(outcome)
            data, outcome = requests.recv(), None
            try:
                port.write(data)
            except OSError as error:
                outcome = error


def _hand_over(waiting: queue.Queue[Delivery], deliveries: Connection) -> None:
    with suppress(OSError):
        while True:
            deliveries.send(waiting.get())


def _drain(port: SerialPort, waiting: queue.Queue[Delivery]) -> None:
    silent_s, has_overflowed = 0.0, False
    while True:
        try:
            data, broken_by = port.read(), ""
        except OSError:
            data, broken_by = b"", "was unplugged, or another program reads it too"
        silent_s = 0.0 if data else silent_s + (_RETRY_S if broken_by else READ_TIMEOUT_S)
        if has_overflowed:
            broken_by = "sends faster than this computer decides, and samples were dropped. Try a longer step"
        try:
            waiting.put_nowait(Delivery(data, time.monotonic(), silent_s, broken_by))
            has_overflowed = False
        except queue.Full:
            has_overflowed = True
        if not data and broken_by:
            time.sleep(_RETRY_S)
        elif 0 < len(data) < _FULL_READ:
            time.sleep(_GATHER_S)
