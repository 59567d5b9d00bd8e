import numpy as np
import pytest
from scipy import signal

from myopipe.config.schema import SpectrogramSettings
from myopipe.dsp.spectrograms import Renderer, full_scales, signal_range
from myopipe.recording import Channel

RENDERER = Renderer(SpectrogramSettings(fft_ms=128, range_db=100), [1.0, 1.0], 1000, 750)


def tones(*hz):
    return np.sin(2 * np.pi * np.arange(750)[:, None] * np.array(hz) / 1000)


def test_magnitudes_agree_with_scipy():
    window = np.random.default_rng(0).normal(size=(750, 2))
    expected = signal.stft(window.T, nperseg=128, noverlap=112, boundary=None, padded=False)[2]
    np.testing.assert_allclose(RENDERER.magnitudes(window), 2 * np.abs(expected).transpose(0, 2, 1), atol=1e-9)


def test_channels_stand_side_by_side_with_frequency_upwards():
    image = RENDERER.image(tones(125, 375))
    levels = np.asarray(image)
    assert image.size == (400, 400)
    assert abs(levels[:, 100].argmax() - 300) < 8
    assert abs(levels[:, 300].argmax() - 100) < 8
    assert (RENDERER.resized(image).shape, RENDERER.resized(image).dtype) == ((200, 200, 3), np.uint8)


def test_the_colour_scale_is_fixed():
    loud, quiet = (int(np.asarray(RENDERER.image(gain * tones(125, 125))).max()) for gain in (0.1, 0.01))
    assert abs(loud - quiet - 255 * 20 / 100) <= 1


def test_units_decide_the_scale_where_there_are_some():
    channels = [Channel("a", unit="V"), Channel("b", "aux", "deg")]
    assert full_scales(channels, np.array([5.0, 1.0])) == [1e-3, 180]
    assert full_scales([Channel("a"), Channel("b")], np.array([12.0, 0.0])) == [100, 100]


def test_a_range_that_follows_the_signal_spans_its_magnitudes():
    decibels = np.random.default_rng(0).uniform(-43, -2, (50, 4, 10, 10))
    magnitudes = 10 ** (decibels / 20) * np.array([1, 1, 0, 100])[:, None, None]
    channels = [Channel("a"), Channel("b"), Channel("dead"), Channel("angle", "aux")]
    assert signal_range(channels, magnitudes) == ([1, 1, 1, 100], 45)
    assert signal_range(channels, 1e-6 * magnitudes) == (pytest.approx([1e-6, 1e-6, 1e-6, 1e-4]), 45)
    assert signal_range(channels, 0 * magnitudes) == ([1, 1, 1, 1], 20)
