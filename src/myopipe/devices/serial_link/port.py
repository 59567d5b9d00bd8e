"""A serial port that can be opened again after its cable was pulled."""

import errno
import sys
import threading
from contextlib import suppress
from typing import Any

from myopipe.errors import MyopipeError, import_extra

READ_TIMEOUT_S = 0.05
_WRITE_TIMEOUT_S = 1.0


class SerialPort:
    """One thread may read it while another writes. Both get an OSError while the device is away.

    Args:
        name: such as /dev/ttyUSB0 or COM3.
        baud: the number in the sketch's `Serial.begin`.
    """

    def __init__(self, name: str, baud: int) -> None:
        self._serial = import_extra("serial", "serial", "a serial port")
        if not hasattr(self._serial, "Serial"):
            raise MyopipeError("the package `serial` hides pyserial. Run: pip uninstall serial; pip install pyserial")
        self.name, self.baud = name, baud
        self._handle: Any = None
        self._lock, self._is_closed = threading.Lock(), False
        try:
            self._connected()
        except (OSError, ValueError) as error:
            raise MyopipeError(f"serial port {name}: {_why_not_open(error, name)}") from error

    def read(self) -> bytes:
        """All that has arrived, or nothing after `READ_TIMEOUT_S`."""
        handle = self._connected()
        try:
            return handle.read(handle.in_waiting or 1)
        except (OSError, TypeError) as error:  # pyserial's TypeError: the other thread has just closed it
            self._drop(handle)
            raise OSError(str(error)) from error

    def write(self, data: bytes) -> None:
        """Raises TimeoutError if the board does not take it."""
        handle = self._connected()
        try:
            handle.write(data)
        except self._serial.SerialTimeoutException as error:
            with suppress(Exception):  # termios has an error of its own
                handle.reset_output_buffer()  # or the board would later act on old decisions
            raise TimeoutError from error
        except (OSError, TypeError) as error:
            self._drop(handle)
            raise OSError(str(error)) from error

    def _connected(self) -> Any:
        """pyserial's port, which is opened again if it was lost."""
        with self._lock:
            if self._is_closed:
                raise OSError("closed")
            if self._handle is None:
                self._handle = self._serial.Serial(
                    self.name, self.baud, timeout=READ_TIMEOUT_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
                )
            return self._handle

    def close(self) -> None:
        self._is_closed = True
        self._drop(self._handle)

    def _drop(self, handle: Any) -> None:
        """At once, or Linux gives the board another name when it is plugged in again."""
        with self._lock, suppress(OSError):
            if handle is not None and handle is self._handle:
                self._handle = None
                handle.close()


def _why_not_open(error: Exception, name: str) -> str:
    code, text = getattr(error, "errno", None), str(error)
    # On Windows, pyserial gives only a text, and a busy port is one to which access is denied.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return "another program is using it. Close the Arduino IDE's serial monitor or plotter, or another myopipe."
    if code in (errno.EACCES, errno.EPERM):
        remedy = "run `sudo usermod -aG dialout $USER` (uucp on Arch), then log out and in again"
        return f"you have no permission to use it. To get it, {remedy if sys.platform == 'linux' else 'ask its owner'}."
    if code == errno.ENOENT or "FileNotFoundError" in text:
        return "there is no such port. Plug the board in, and find its name with: python -m serial.tools.list_ports"
    if isinstance(error, ValueError):
        return f"{text}. Give --baud the number in the sketch's Serial.begin."
    return f"it cannot be opened ({text}). Check that {name} is the board's port, and plug it in again."
