"""The kernels and the remembered designs, against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from myopipe.dsp import designs, filters, outliers

SAMPLES = np.random.default_rng(0).normal(3, 1, (900, 3))


def test_sections_filter_as_scipy_does():
    sections = signal.butter(3, (20, 450), "bandpass", fs=1000, output="sos")
    expected, _ = signal.sosfilt(sections, SAMPLES, axis=0, zi=signal.sosfilt_zi(sections)[..., None] * SAMPLES[0])
    causal = filters.CausalSections(filters.butterworth_band(20, 450, 3, 1000))
    assert_allclose(np.vstack([causal(SAMPLES[:7]), causal(SAMPLES[7:])]), expected, rtol=0, atol=1e-12)


def test_running_limits_are_weighted_averages_of_the_past():
    def past(values, memory, lag):
        average = signal.lfilter([1], [1, -np.exp(-1 / memory)], [values, np.ones_like(values)], axis=1)
        return np.vstack([values[[0] * lag], (average[0] / average[1])[:-lag]])

    mean = past(SAMPLES, 1000, 1)
    reach = 6 * np.sqrt(np.maximum(*(past((SAMPLES - mean) ** 2, memory, 3) for memory in (2000, 25))))
    reach[:100] = np.inf
    limits = outliers.RunningLimits(6, 1000)
    assert_allclose(np.hstack([limits(SAMPLES[:2]), limits(SAMPLES[2:])]), [mean - reach, mean + reach], rtol=1e-9)


@pytest.fixture
def design_anew(tmp_path, monkeypatch):
    def design():
        designs._remembered.cache_clear()
        return filters.butterworth_band(20, np.float32(90), np.int64(4), 200.5)

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return design


def test_a_design_is_remembered_exactly_and_made_again_if_damaged(design_anew, tmp_path, monkeypatch):
    expected = signal.butter(4, (20, 90), "bandpass", fs=200.5, output="sos")
    design_anew()
    (stored,) = tmp_path.rglob("*.json")
    stored.write_text("[[0.")
    assert_array_equal(design_anew(), expected)
    monkeypatch.delattr(signal, "butter")
    assert_array_equal(design_anew(), expected)


def test_a_design_needs_no_cache(design_anew, tmp_path):
    (tmp_path / "cache").touch()
    assert design_anew().shape == (4, 6)
