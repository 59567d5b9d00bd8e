"""A board that BrainFlow drives, such as those of OpenBCI."""

import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.resources import files
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from myopipe.devices.source import Device
from myopipe.devices.timing.arrival_rate import ArrivalRate
from myopipe.devices.timing.sample_counter import SampleCounter
from myopipe.devices.timing.silence import SILENT_S, Silence
from myopipe.errors import MyopipeError, import_extra, unknown
from myopipe.formats.table import Column, Table

_POLL_S = 0.005
_OPENING_ROWS = 24
_PATIENCE_S, _RECONNECT_S = 10.0, 5.0
_REMEDIES = {
    "UNABLE_TO_OPEN_PORT_ERROR": "Check --serial. Close any program that uses the port, such as the OpenBCI GUI. On "
    "Linux you need the group dialout: run `sudo usermod -aG dialout $USER`, then log out and in again",
    "PORT_ALREADY_OPEN_ERROR": "Close the program that uses the port, such as the OpenBCI GUI",
    "INVALID_ARGUMENTS_ERROR": "Give its port with --serial, or what else BrainFlow's page on this board asks for with "
    "--board-option, as in --board-option master_board=cyton",
}
_ANY_REMEDY = "Check that it is switched on and near, and that no other program is connected to it"


@contextmanager
def connect(board: str, options: Mapping[str, str], rate_hz: float | None) -> Iterator[Device]:
    """The board's EMG channels, in µV. It is released afterwards.

    Args:
        board: BrainFlow's name for it, such as "cyton" or "synthetic", or its number.
        options: fields of BrainFlowInputParams, such as {"serial_port": "COM3"}.
        rate_hz: overrules the rate that BrainFlow states for such a board.
    """
    shim, where = _load(), f"board {board!r}"
    board_id, parameters = _board_id(shim, board), _parameters(shim, options)
    is_playback = board_id == shim.BoardIds.PLAYBACK_FILE_BOARD
    if is_playback and not Path(parameters.file).is_file():  # BrainFlow would start, and send nothing
        raise MyopipeError(
            f"{where}: there is no file {parameters.file!r}. Name one that BrainFlow wrote, and its board, as in "
            "--board-option file=session.csv --board-option master_board=cyton."
        )
    try:
        session = shim.BoardShim(board_id, parameters)
        described = shim.BoardShim.get_board_descr(session.get_board_id())
        channels = described.get("emg_channels") or described.get("eeg_channels")
        if not channels:
            raise MyopipeError(f"{where} has no channels of EMG. Choose another board.")
        _start(session)
    except shim.BrainFlowError as error:
        code = shim.BrainFlowExitCodes(error.exit_code).name
        raise MyopipeError(f"{where} cannot be started ({error}). {_REMEDIES.get(code, _ANY_REMEDY)}.") from error
    try:
        reader = _Reader(shim, session, where, can_end=is_playback)
        # The OpenBCI GUI's names, so that a model that was trained on its files takes the board live.
        columns = [Column(f"EXG Channel {index}", np.empty(0), "µV", "emg") for index in range(len(channels))]
        batches = reader.batches(described.get("package_num_channel"))
        first = next((rows for rows in batches if len(rows)), None)
        if first is None:
            raise MyopipeError(f"{where} has sent no samples. {_ANY_REMEDY}.")
        # A counter knows losses better than stamps that were taken on arrival.
        if not reader.counter and not rate_hz:
            columns.append(Column("BrainFlow time", np.empty(0), "s", "time"))
            channels = [*channels, described["timestamp_channel"]]
        headings = Table("BrainFlow", columns, rate_hz or float(described["sampling_rate"]))
        yield Device(where, headings, (rows[:, channels] for rows in chain([first], batches)), reader.arrival)
    finally:
        with suppress(shim.BrainFlowError):
            session.release_session()


def _load() -> Any:
    """BrainFlow's module for boards, with its compiled library loaded."""
    shim: Any = import_extra("brainflow.board_shim", "brainflow", "--brainflow")
    if sys.version_info < (3, 12):
        # It asks for the files beside a module, which Python 3.11 gives only for a package. It would then fall
        # back on pkg_resources, which setuptools no longer has.
        shim.files = lambda _: files("brainflow")
    try:
        shim.BoardShim.disable_board_logger()
    except (OSError, ImportError) as error:
        raise MyopipeError(
            f"BrainFlow cannot load its library ({error}). Run `pip install --upgrade brainflow`. On Linux on ARM, "
            "build it from source."
        ) from error
    return shim


def _board_id(shim: Any, board: str) -> int:
    ids = {each.name.lower().replace("_board", ""): each.value for each in shim.BoardIds if each.name != "NO_BOARD"}
    name = board.lower().replace("-", "_").replace("_board", "")
    known = {**ids, "playback": ids["playback_file"], **{str(number): number for number in ids.values()}}
    if name not in known and board not in known:
        raise unknown("BrainFlow board", board, ids)
    return known.get(board, known.get(name, 0))


def _parameters(shim: Any, options: Mapping[str, str]) -> Any:
    parameters = shim.BrainFlowInputParams()
    for name, text in options.items():
        if name not in vars(parameters):
            raise unknown("--board-option", name, vars(parameters))
        is_number = isinstance(getattr(parameters, name), int)
        if is_number and name != "master_board" and not text.isdecimal():
            raise MyopipeError(f"--board-option {name} is {text!r}. Give a whole number.")
        value = _board_id(shim, text) if name == "master_board" else int(text) if is_number else text
        setattr(parameters, name, value)
    return parameters


def _start(session: Any) -> None:
    session.prepare_session()
    session.start_stream()


class _Reader:
    """Takes what BrainFlow's own thread has gathered. With `can_end`, a silence is the end of a file."""

    def __init__(self, shim: Any, session: Any, where: str, *, can_end: bool) -> None:
        self._error, self._session, self._where, self._can_end = shim.BrainFlowError, session, where, can_end
        self.arrival = ArrivalRate(where)
        self.counter: SampleCounter | None = None

    def batches(self, counter_column: int | None) -> Iterator[np.ndarray]:
        """(rows, all of the board's columns)."""
        deadline_s = time.monotonic() + _PATIENCE_S
        while self._session.get_board_data_count() < _OPENING_ROWS:
            if time.monotonic() > deadline_s:
                return
            time.sleep(_POLL_S)
        rows = self._session.get_board_data().T
        if counter_column is not None:
            self.counter = SampleCounter.of(rows, counter_column, self._where)
        silence, silent_s = Silence(self._where, self.arrival), 0.0
        while not (self._can_end and silent_s >= SILENT_S):
            silence.waited(silent_s)
            if self.counter and silence.has_begun:
                self.counter.restart()
            yield silence.ended_by(self.counter.filled(rows) if self.counter else rows, time.monotonic())
            time.sleep(_POLL_S)
            if silent_s >= _RECONNECT_S:
                self._reconnect()
                silent_s = 0.0
            try:
                rows = self._session.get_board_data().T
            except self._error:  # it could not be connected again yet
                rows = rows[:0]
            silent_s = 0.0 if len(rows) else silent_s + _POLL_S

    def _reconnect(self) -> None:
        with suppress(self._error):
            self._session.release_session()
        with suppress(self._error):
            _start(self._session)
