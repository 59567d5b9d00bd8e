"""The options that name a device, for `stream` and `record`."""

import shlex
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import typer

from myopipe.errors import MyopipeError

if TYPE_CHECKING:
    from myopipe.devices.serial_link.port import SerialPort
    from myopipe.devices.serial_link.receiver import Receiver
    from myopipe.devices.source import Device

USUAL_BAUD = 115_200

Serial = Annotated[
    str | None, typer.Option(metavar="PORT", help="A board that prints its samples, such as /dev/ttyUSB0 or COM3.")
]
Baud = Annotated[int, typer.Option(min=1, max=100_000_000, help="The number in the sketch's Serial.begin.")]
Brainflow = Annotated[
    str | None, typer.Option(metavar="BOARD", help="A BrainFlow board, such as synthetic, or cyton with --serial.")
]
BoardOptions = Annotated[
    list[str] | None, typer.Option(metavar="NAME=VALUE", help="For BrainFlow, such as mac_address=…; may be repeated.")
]
Lsl = Annotated[str | None, typer.Option(help="The name or type of a Lab Streaming Layer stream.")]
HttpPort = Annotated[int, typer.Option(min=0, max=65535, help="The page's port on this computer; 0 takes a free one.")]


@dataclass
class Hardware:
    """The options' values. Whatever is opened is closed by `stack`."""

    stack: ExitStack
    serial: str | None
    baud: int
    brainflow: str | None
    board_options: list[str]
    lsl: str | None

    def __post_init__(self) -> None:
        if self.lsl and (self.serial or self.brainflow):
            raise MyopipeError(f"--lsl and {self.flag} are two sources. Give one of them.")
        if self.board_options and not self.brainflow:
            raise MyopipeError("--board-option is for BrainFlow. Name the board with --brainflow.")
        for option in self.board_options:
            if "=" not in option:
                raise MyopipeError(f"--board-option is {option!r}. Write NAME=VALUE, as in timeout=30.")

    @property
    def flag(self) -> str | None:
        """The option that names the device, if any does."""
        return "--brainflow" if self.brainflow else "--serial" if self.serial else "--lsl" if self.lsl else None

    def flags(self, rate_hz: float | None) -> str:
        """What names the same device in another command."""
        given = [
            ("--brainflow", self.brainflow),
            ("--serial", self.serial),
            ("--lsl", self.lsl),
            ("--baud", str(self.baud) if self.baud != USUAL_BAUD else None),
            ("--rate-hz", f"{rate_hz:.10g}" if rate_hz else None),
            *(("--board-option", option) for option in self.board_options),
        ]
        return " ".join(f"{flag} {shlex.quote(value)}" for flag, value in given if value)

    def port(self, name: str) -> "SerialPort | Receiver":
        """To write to. It may be that of the board that the signal comes from."""
        from myopipe.devices.serial_link.port import SerialPort

        if name != self.serial:
            return self.stack.enter_context(closing(SerialPort(name, self.baud)))
        if self.brainflow:
            raise MyopipeError(f"BrainFlow needs {name} for itself. Send the decisions to another port.")
        return self._receiver

    @cached_property
    def _receiver(self) -> "Receiver":
        from myopipe.devices.serial_link.receiver import Receiver

        assert self.serial
        return self.stack.enter_context(closing(Receiver(self.serial, self.baud)))

    def connect(self, rate_hz: float | None) -> "Device":
        """`rate_hz` overrules the rate that the device states."""
        from myopipe.devices import brainflow_board, lab_streaming_layer, serial_board

        if self.brainflow:
            options = {"serial_port": self.serial} if self.serial else {}
            options |= dict(option.partition("=")[::2] for option in self.board_options)
            return self.stack.enter_context(brainflow_board.connect(self.brainflow, options, rate_hz))
        if self.serial:
            return serial_board.connect(self._receiver)
        assert self.lsl
        return lab_streaming_layer.connect(self.lsl, rate_hz)
