"""The chain of cleaning steps that training, prediction and streaming share."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from myopipe.config.schema import CleanSettings
from myopipe.dsp import filters, outliers, wavelets
from myopipe.dsp.resampling import Resampler, ratio
from myopipe.recording import Channel, Recording, emg_columns, to_samples

_BLOCK = 1 << 15  # samples cleaned at once: bounds the memory that float64 copies take

Filter = Callable[[np.ndarray], np.ndarray]


def why_not_causal(settings: CleanSettings) -> str | None:
    """The setting that makes cleaning look at later samples, if there is one."""
    if settings.zero_phase:
        return "clean.zero_phase: true"
    if "wavelet" in settings.steps:
        return "the wavelet step"
    if "outliers" in settings.steps and settings.outliers.statistics != "running":
        return f"clean.outliers.statistics: {settings.outliers.statistics}"
    if "outliers" in settings.steps and settings.outliers.action != "clip":
        return f"clean.outliers.action: {settings.outliers.action}"
    return None


class Cleaner:
    """Cleans one recording: in any chunks if the settings are causal, else in a single push.

    `settings` must be resolved: nothing left at `auto`.
    """

    def __init__(self, settings: CleanSettings, rate_hz: float, channels: tuple[Channel, ...]) -> None:
        self._settings: Any = settings
        self._emg = emg_columns(channels)
        self._all_emg = len(self._emg) == len(channels)
        self.rate_hz = rate_hz
        self._stride = 1.0  # input samples for each output sample
        self._kept: np.ndarray | None = None  # input positions of the output, once samples are dropped
        self._steps = [self._build(step) for step in settings.steps]

    def push(self, chunk: np.ndarray) -> np.ndarray:
        """(samples, channels) in, float32 out."""
        # Readers give float32 or float64. Rounding both alike keeps the signs of near-zero outputs, which ZC counts.
        chunk = np.asarray(chunk, dtype=np.float32).astype(np.float64)
        for step in self._steps:
            if len(chunk):
                chunk = step(chunk)
        return chunk.astype(np.float32, order="C")

    def whole(self, samples: np.ndarray) -> np.ndarray:
        if why_not_causal(self._settings) or len(samples) <= _BLOCK:
            return self.push(samples)
        return np.concatenate([self.push(samples[at : at + _BLOCK]) for at in range(0, len(samples), _BLOCK)])

    def input_positions(self, positions: np.ndarray) -> np.ndarray:
        """Where cleaned samples stood in the input."""
        return positions * self._stride if self._kept is None else self._kept[positions]

    def _build(self, step: str) -> Filter:
        settings, rate_hz = self._settings, self.rate_hz
        match step:
            case "outliers":
                return self._outlier_step()
            case "bandpass":
                return self._sections(filters.butterworth_band, *settings.bandpass_hz, settings.order)
            case "bandstop":
                return self._sections(filters.butterworth_stop, settings.bandstop_hz, settings.order)
            case "notch":
                return self._sections(filters.notch, settings.mains_hz)
            case "gaussian":
                return self._taps(filters.gaussian_taps(settings.gaussian_sigma_ms * rate_hz / 1000))
            case "moving_average":
                length = max(1, to_samples(settings.moving_average_ms, rate_hz))
                return self._taps(np.full(length, 1 / length))
            case "wavelet":
                return self._on_emg(partial(wavelets.denoise, wavelet=settings.wavelet))
            case "rectify":
                return self._on_emg(np.abs)
            case _:
                return self._resample_step()

    def _on_emg(self, function: Filter) -> Filter:
        if self._all_emg:
            return function

        def step(chunk: np.ndarray) -> np.ndarray:
            chunk = chunk.copy()
            chunk[:, self._emg] = function(chunk[:, self._emg])
            return chunk

        return step

    def _sections(self, design: Callable[..., np.ndarray], *arguments: Any) -> Filter:
        sections = design(*arguments, self.rate_hz)
        if self._settings.zero_phase:
            return self._on_emg(partial(filters.zero_phase_sections, sections))
        return self._on_emg(filters.CausalSections(sections))

    def _taps(self, taps: np.ndarray) -> Filter:
        centred = self._settings.zero_phase
        return self._on_emg(partial(filters.centred_taps, taps) if centred else filters.CausalTaps(taps))

    def _outlier_step(self) -> Filter:
        chosen = self._settings.outliers
        limits: Callable[[np.ndarray], outliers.Limits] = (
            outliers.RunningLimits(chosen.z, self.rate_hz)
            if chosen.statistics == "running"
            else partial(outliers.recording_limits, chosen.z)
        )
        if chosen.action == "clip":
            return self._on_emg(lambda emg: emg.clip(*limits(emg)))
        if chosen.action == "interpolate":
            return self._on_emg(lambda emg: outliers.interpolate(emg, outliers.beyond(emg, limits(emg))))
        stride = self._stride

        def drop(chunk: np.ndarray) -> np.ndarray:
            emg = chunk[:, self._emg]
            keep = ~outliers.beyond(emg, limits(emg)).any(axis=1)
            self._kept = np.flatnonzero(keep) * stride if self._kept is None else self._kept[keep]
            return chunk[keep]

        return drop

    def _resample_step(self) -> Filter:
        resampler = Resampler(self.rate_hz, self._settings.resample_hz)
        stride = float(1 / ratio(self.rate_hz, self._settings.resample_hz))
        self._stride *= stride
        self.rate_hz = self._settings.resample_hz

        def step(chunk: np.ndarray) -> np.ndarray:
            chunk = resampler.push(chunk)
            if self._kept is not None:
                self._kept = self._kept[(np.arange(len(chunk)) * stride).astype(int)]
            return chunk

        return step


def clean(recording: Recording, settings: CleanSettings) -> Recording:
    """Clean a recording, and move its labels with any samples that are dropped or resampled."""
    cleaner = Cleaner(settings, recording.rate_hz, recording.channels)
    samples = cleaner.whole(recording.samples)
    positions = cleaner.input_positions(np.arange(len(samples)))
    edges = np.searchsorted(positions, [(span.start, span.stop) for span in recording.spans]).tolist()
    spans = tuple(
        span._replace(start=start, stop=stop)
        for span, (start, stop) in zip(recording.spans, edges, strict=True)
        if stop > start
    )
    return replace(recording, samples=samples, rate_hz=cleaner.rate_hz, spans=spans)
