"""Noticing input that a model cannot judge: flat, clipped, at too low a rate, or unlike its training signal.

A window is judged by itself, so that a stream and a file agree. The limits were chosen on half of the people of
each public dataset; benchmarks/input_checks.py measures them on the others.
"""

from typing import NamedTuple

import numpy as np

from myopipe.errors import warn
from myopipe.formats.table import listing
from myopipe.inference.input_statistics import Statistics, evenness, rms_range
from myopipe.inference.recipe import Recipe
from myopipe.inference.symptoms import CLIPPED, FLAT, HELD, symptoms
from myopipe.inference.windowing import Windows
from myopipe.recording import all_true

# Where a channel shows several causes, the first explains the others.
_CAUSES = {
    "flat": "flat (it does not change). Check the electrode and its cable",
    "repeated": "samples are repeated, so the true rate is far lower than in training. Check the device's rate",
    "slow": "frequencies far lower than in training. Check the sampling rate, and look for hum or a moving cable",
    "clipped": "clipped (it piles up at its limits). Lower the gain, or check the electrode's contact",
    "strong": "far stronger than in training{}. Check the units, the gain and the electrode's contact",
    "weak": "far weaker than in training{}. Check the units, the gain and the electrode's contact",
    "fast": "frequencies far higher than in training. Check for noise, and give the rate if it is not the model's",
}
_ADVICE = "Decisions on such input cannot be trusted; --min-confidence rejects them."
_PATIENCE_S = 0.5  # how long a fault lasts before it is reported
_LOWEST_RATE = 0.6  # of the rate that the model's band needs
_STAIRCASE = 0.94  # of the typical evenness; this spares a model whose training files were held too
_USUALLY_FLAT = 0.1  # of training windows, as with a sensor that reads 0 at rest
# How far beyond the training range one channel may lie, and how far most channels together.
_STRONG, _WEAK, _TOGETHER, _MOBILITY = 8.0, 4.0, 3.0, 1.25


class InputFault(NamedTuple):
    """Something wrong with a model's input."""

    cause: str  # flat, clipped, missing, low_rate, repeated, slow, fast, strong or weak
    channels: tuple[str, ...]
    start_s: float
    message: str


class InputChecker:
    """Judges each window, and reports a fault once for each channel.

    Args:
        recipe: the model's.
        statistics: from `input_statistics`. Checks that need a missing entry are left out.
        rate_hz: of the raw input.
        where: what to call the input in a warning.
    """

    def __init__(self, recipe: Recipe, statistics: Statistics, rate_hz: float, where: str) -> None:
        self.faults: list[InputFault] = []
        self._where, self._window = where, recipe.window
        self._names = np.array([channel.name for channel in recipe.channels])
        self._emg = np.array([channel.kind == "emg" for channel in recipe.channels])
        self._half = np.count_nonzero(self._emg) / 2
        unknown: np.ndarray = np.full((2, len(self._names)), np.nan)  # no comparison with it holds
        knows_levels = len(statistics.get("typical_rms", ())) > 0
        self._typical = statistics["typical_rms"] if knows_levels else unknown[0]
        self._quiet, self._loud = rms_range(statistics) if knows_levels else unknown
        slowest, fastest = statistics.get("mobility_range", unknown)
        levels = self._quiet / _TOGETHER, self._loud * _TOGETHER, 2 * self._typical
        self._limits = np.array([slowest / _MOBILITY, fastest * _MOBILITY, *levels], float)
        self._evenness = statistics.get("typical_evenness", unknown[0])
        self._moves = self._emg & ~(statistics.get("flat_share", self._typical == 0) >= _USUALLY_FLAT)
        self._patience = max(2, round(_PATIENCE_S * recipe.cleaned_rate_hz / recipe.step))
        self._lasted = np.zeros((len(_CAUSES), len(self._names)), int)  # in windows, up to the latest
        self._began_s = np.zeros(self._lasted.shape)
        self._reported = np.zeros(self._lasted.shape, bool)
        self._seen = 0
        self._rate_hz, self._received, self._missing = rate_hz, 0, np.zeros(len(self._names), int)
        self._rate_is_low = rate_hz < _LOWEST_RATE * _needed_rate_hz(recipe)
        if self._rate_is_low:
            text = (
                f"its rate of {rate_hz:g} Hz is far lower than the model's {recipe.rate_hz:g} Hz, so frequencies "
                "that the model uses are missing. Record at the model's rate, or train at this one"
            )
            self._report("low_rate", self._emg, 0.0, text)

    def __call__(self, windows: Windows) -> np.ndarray:
        """(windows,): whether each has a fault."""
        count = len(windows.starts)
        self._seen += count
        shown, rms = symptoms(windows, self._window, self._limits)
        if shown is None or not (found := self._causes(windows, shown, rms)).any():
            self._lasted.fill(0)
            return np.array([self._rate_is_low] * count)
        found &= found.cumsum(axis=1) == 1
        for number, now in enumerate(found):
            self._began_s[now & (self._lasted == 0)] = windows.start_s[number]
            self._lasted = (self._lasted + 1) * now
            if ((self._lasted >= self._patience) & ~self._reported).any():
                self._report_lasting(self._patience, rms[number])
        return np.logical_or(found.any(axis=(1, 2)), self._rate_is_low)

    def note_missing(self, samples: np.ndarray) -> None:
        """Report a channel of the raw (samples, channels) that lacks values which others have: it stops all windows."""
        first, self._received = self._received, self._received + len(samples)
        if all_true(np.isfinite(samples)):
            return
        is_missing = ~np.isfinite(samples)
        counts = self._missing + (is_missing & ~is_missing.all(axis=1, keepdims=True)).cumsum(axis=0)
        most = max(1, round(_PATIENCE_S * self._rate_hz))
        new, self._missing = (counts[-1] >= most) & (self._missing < most), counts[-1]
        if new.any():
            time_s = (first + int((counts[:, new] >= most).any(axis=1).argmax())) / self._rate_hz
            text = f"{self._named(new)}, by {time_s:.2f} s: values are missing, and no window is decided without them"
            self._report("missing", new, time_s, text, "Check the electrode, and what the device sends.")

    def finish(self) -> None:
        """Report what held throughout an input that was too short to wait for."""
        if 0 < self._seen < self._patience:
            self._report_lasting(self._seen, None)

    def _causes(self, windows: Windows, shown: np.ndarray, rms: np.ndarray) -> np.ndarray:
        """(windows, causes, channels), from the `symptoms`."""
        flat, clipped, together = shown[FLAT], shown[CLIPPED] & self._emg, shown[HELD:]
        if shown[HELD].any():
            shown[HELD] &= evenness(windows.signal, windows.starts, self._window) < _STAIRCASE * self._evenness
        together &= self._emg & ~flat
        repeated, slow, fast, strong, weak = together & (together.sum(axis=2, keepdims=True) > self._half)
        strong |= rms > self._loud * _STRONG
        weak |= rms * _WEAK < self._quiet
        slow &= not self._rate_is_low
        flat, repeated, slow, weak = (each & self._moves for each in (flat, repeated, slow, weak))
        return np.stack([flat, repeated, slow, clipped, strong, weak, fast], axis=1)

    def _report_lasting(self, patience: int, rms: np.ndarray | None) -> None:
        for number, (cause, text) in enumerate(_CAUSES.items()):
            new = (self._lasted[number] > 0) & ~self._reported[number]
            if not (self._lasted[number, new] >= patience).any():
                continue
            new &= 2 * self._lasted[number] >= patience  # channels that fail together share a warning
            self._reported[number] |= new
            if cause != "flat" and np.count_nonzero(self._reported[number]) > self._half:
                self._reported[number] = True  # it is the whole signal's fault: the rest would say nothing new
            size = ""
            if rms is not None:
                size = f" (an RMS of {np.median(rms[new]):.3g}, where {np.median(self._typical[new]):.3g} is typical)"
            start_s = float(self._began_s[number, new].min())
            self._report(cause, new, start_s, f"{self._named(new)}, from {start_s:.2f} s: {text.format(size)}")

    def _named(self, channels: np.ndarray) -> str:
        return f"channel{'s' if channels.sum() > 1 else ''} {listing(self._names[channels].tolist(), 8)}"

    def _report(self, cause: str, channels: np.ndarray, start_s: float, text: str, advice: str = _ADVICE) -> None:
        message = f"{self._where}: {text}. {advice}"
        self.faults.append(InputFault(cause, tuple(self._names[channels].tolist()), start_s, message))
        warn(message)


def _needed_rate_hz(recipe: Recipe) -> float:
    """The lowest rate that holds all the frequencies that cleaning lets through."""
    band = recipe.clean.bandpass_hz
    top_hz = band[1] if "bandpass" in recipe.clean.steps and not isinstance(band, str) else None
    return min(recipe.rate_hz, recipe.cleaned_rate_hz, 2 * top_hz if top_hz else np.inf)
