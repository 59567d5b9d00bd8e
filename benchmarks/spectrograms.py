"""400×400 PNGs of two channels with the resize to 200×200, against a matplotlib figure for each. One thread."""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from measure import median_seconds, print_header, print_row
from PIL import Image
from scipy.signal import stft

from myopipe.config.schema import SpectrogramSettings
from myopipe.dsp.spectrograms import Renderer

TURNS = 9  # the sides take turns, so that a busy spell of the machine meets both
WINDOWS = 0.05 * np.random.default_rng(0).normal(size=(12, 750, 2)).astype(np.float32)


def ours(folder: Path) -> None:
    renderer = Renderer(SpectrogramSettings(fft_ms=128, range_db=100), [1.0, 1.0], 1000, 750)
    for number, window in enumerate(WINDOWS):
        assert renderer.save(window, folder / f"{number}.png").shape == (200, 200, 3)


def with_figures(folder: Path) -> None:
    for number, window in enumerate(WINDOWS):
        figure, tiles = pyplot.subplots(1, 2, figsize=(4, 4), dpi=100)
        for tile, channel in zip(tiles, window.T, strict=True):
            hz, seconds, spectra = stft(channel, 1000, nperseg=128, noverlap=112, boundary=None, padded=False)
            tile.pcolormesh(seconds, hz, 20 * np.log10(2 * np.abs(spectra)), vmin=-100, vmax=0)
            tile.axis("off")
        figure.subplots_adjust(0, 0, 1, 1, 0, 0)
        figure.savefig(folder / f"{number}.png")
        pyplot.close(figure)
        assert np.asarray(Image.open(folder / f"{number}.png").convert("RGB").resize((200, 200))).shape == (200, 200, 3)


if __name__ == "__main__":
    pyplot.switch_backend("agg")
    with tempfile.TemporaryDirectory() as scratch:
        # New files each time, as in the stage: overwriting one makes some file systems wait for the disk.
        sides = [lambda work=work: work(Path(tempfile.mkdtemp(dir=scratch))) for work in (ours, with_figures)]
        turns = [[median_seconds(side, runs=1) for side in sides] for _ in range(TURNS)]
    seconds = np.median(turns, axis=0) / len(WINDOWS)
    print_header()
    print_row("a 400×400 spectrogram PNG with the resize", seconds[0], "a matplotlib figure", seconds[1])
