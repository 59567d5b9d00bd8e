"""Windows as colour images: one STFT tile a channel, on the same axes and colour scale in every image."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from myopipe.config.schema import SpectrogramSettings
from myopipe.recording import Channel, to_samples

# Dark to bright, so that more power is more light in grey as well.
_ANCHORS = np.array([(20, 10, 60), (70, 50, 140), (35, 125, 150), (50, 185, 115), (190, 225, 50), (255, 250, 190)])
COLOURS = np.column_stack(
    [np.interp(np.linspace(0, len(_ANCHORS) - 1, 256), range(len(_ANCHORS)), part) for part in _ANCHORS.T]
).astype(np.uint8)

# The amplitude that gets the brightest colour: 1 mV of EMG, or 180° of angle.
_FULL_SCALE = {"v": 1e-3, "mv": 1.0, "µv": 1e3, "μv": 1e3, "uv": 1e3, "deg": 180.0, "rad": math.pi}
_HOPS_PER_FRAME = 8
_QUANTILES = (0.05, 0.999)  # of the magnitudes: the darkest and the brightest colour of a range that follows the signal
_STEP_DB = 5  # its ends are rounded outwards to this, so that folds can mostly share their images
_LIMITS_DB = (20, 100)


def full_scales(channels: Sequence[Channel], typical_rms: np.ndarray) -> list[float]:
    """From each channel's unit. Without one, only the order of magnitude of the signal is used."""
    scales = []
    for channel in channels:
        alike = [index for index, other in enumerate(channels) if other.kind == channel.kind]
        magnitude = 10.0 ** math.ceil(math.log10(3 * float(typical_rms[alike].max()) or 1))
        by_unit = channel.kind == "emg" or channel.unit.lower() in ("deg", "rad")
        scales.append(_FULL_SCALE.get(channel.unit.lower(), magnitude) if by_unit else magnitude)
    return scales


def signal_range(channels: Sequence[Channel], magnitudes: np.ndarray) -> tuple[list[float], float]:
    """A colour range that spans what the signal holds. EMG channels share theirs, so that their tiles compare.

    Args:
        channels: The signal's channels.
        magnitudes: (windows, channels, frames, frequencies), from `Renderer.magnitudes`.

    Returns:
        Each channel's full scale, and the decibels below it that the channel with the widest range needs.
    """
    emg = [index for index, channel in enumerate(channels) if channel.kind == "emg"]
    scales, ranges = np.ones(len(channels)), [_LIMITS_DB[0]]
    for alike in [emg, *([index] for index in range(len(channels)) if index not in emg)]:
        values = magnitudes[:, alike]
        values = values[values > values.max(initial=0) * 1e-7]  # a dead channel holds only rounding errors
        if len(values):
            low, high = 20 * np.log10(np.quantile(values, _QUANTILES)) / _STEP_DB
            scales[alike] = 10 ** (math.ceil(high) * _STEP_DB / 20)
            ranges.append((math.ceil(high) - math.floor(low)) * _STEP_DB)
    return scales.tolist(), float(min(max(ranges), _LIMITS_DB[1]))


class Renderer:
    """Time runs to the right and frequency upwards, to half the rate. Tiles are in reading order."""

    def __init__(self, settings: SpectrogramSettings, scales: Sequence[float], rate_hz: float, window: int) -> None:
        self._settings = settings
        frame = min(window, max(2, to_samples(float(settings.fft_ms), rate_hz)))
        self._frames = np.arange(0, window - frame + 1, max(1, frame // _HOPS_PER_FRAME))[:, None] + np.arange(frame)
        taper = np.hanning(frame + 1)[:-1]
        self._taper = 2 * taper / taper.sum()  # a sine of amplitude 1 has magnitude 1
        self._scales = np.array(scales)[:, None, None]
        self._cells, self._rows = _layout(len(scales), len(self._frames), frame // 2 + 1, settings.saved_px)

    def magnitudes(self, window: np.ndarray) -> np.ndarray:
        """(samples, channels) in, (channels, frames, frequencies) out."""
        return np.abs(np.fft.rfft(window.T.astype(float, order="C").take(self._frames, axis=1) * self._taper))

    def image(self, window: np.ndarray) -> Image.Image:
        decibels = 20 * np.log10(self.magnitudes(window) / self._scales + 1e-12)
        levels = np.clip(255 * (1 + decibels / float(self._settings.range_db)), 0, 255).astype(np.uint8)
        image = Image.fromarray(np.append(levels, np.uint8(0)).take(self._cells).take(self._rows, axis=0))
        image.putpalette(COLOURS.tobytes())
        return image

    def save(self, window: np.ndarray, path: Path) -> np.ndarray:
        """Write a window's PNG, and return it resized."""
        image = self.image(window)
        image.save(path, compress_level=1)
        return self.resized(image)

    def resized(self, image: Image.Image) -> np.ndarray:
        """What an image model sees: (px, px, 3) uint8."""
        size, colour = self._settings.input_px, image.convert("RGB")
        factor, remainder = divmod(image.width, size)
        return np.asarray(colour.resize((size, size), Image.Resampling.BOX) if remainder else colour.reduce(factor))


def _layout(channels: int, frames: int, frequencies: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows of pixels, as cells of the flattened magnitudes, and which of them each row is.

    An empty tile points one past the last cell.
    """
    columns = math.ceil(math.sqrt(channels))
    centres = (np.arange(size) + 0.5) / size
    bands, rows = np.unique((centres * math.ceil(channels / columns) * frequencies).astype(int), return_inverse=True)
    tile_column, frame = np.divmod((centres * columns * frames).astype(int), frames)
    tile_row, from_top = np.divmod(bands, frequencies)
    channel = tile_row[:, None] * columns + tile_column
    cells = (channel * frames + frame) * frequencies + (frequencies - 1 - from_top)[:, None]
    return np.minimum(cells, channels * frames * frequencies), rows
