"""The features against plain formulas, and against MATLAB's values for a real recording."""

import numpy as np
import pytest
from feature_formulas import FORMULAS, RATE_HZ, cepstrum, fuzzy_entropy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import logm
from scipy.signal import lfilter

from myopipe.features import extract
from myopipe.features.kernels.logarithm import log


def noise(samples, channels=2):
    return lfilter([1], [1, -0.5, 0.2], np.random.default_rng(samples).normal(size=(samples, channels)), axis=0)


def one_window(signal, names, rate_hz=RATE_HZ):
    return extract(signal, names, window=len(signal), step=1, rate_hz=rate_hz).iloc[0]


def assert_matches_formula(name, signal, window, step, rtol=1e-8, atol=0):
    table = extract(signal, name, window=window, step=step, rate_hz=RATE_HZ)
    starts = range(0, len(signal) - window + 1, step)
    for channel, samples in enumerate(signal.T.astype(float)):
        expected = [np.ravel(FORMULAS[name](samples[start : start + window])) for start in starts]
        assert_allclose(table.filter(regex=f"^{name}_{channel}(_|$)"), expected, rtol, atol)


@pytest.mark.parametrize("name", FORMULAS)
def test_feature_matches_its_formula(name):
    assert_matches_formula(name, noise(90) + 0.3, window=51, step=17)
    assert_matches_formula(name, noise(200) * 2e-3, window=64, step=100)
    assert_matches_formula(name, np.round(noise(300) * 2), window=300, step=1, atol=1e-12)  # ties and zeros


@pytest.mark.parametrize("window", [2, 3, 4, 5, 8, 33, 256, 257, 1000, 8000])
def test_spectra_of_any_length(window):
    for name in ["mnf", "mdf", "mnp", "peak_power"]:
        assert_matches_formula(name, noise(window + 1), window, step=1, atol=1e-12)


@pytest.mark.parametrize(
    "name", ["var", "wl", "ssc", "dasdv", "ls", "skew", "kurt", "peak_power", "log_band_power", "mnf"]
)
def test_a_large_offset_costs_no_accuracy(name):
    assert_matches_formula(name, noise(400) + 1e8, window=200, step=100, rtol=1e-5, atol=1e-6)


def test_covariances():
    signal = noise(100, 3) @ [[1, 0.5, 0], [0, 2, 1], [0, 0, 3]] + 1e6
    delayed = np.hstack([signal[4:], signal[2:-2], signal[:-4]])
    for name, columns in [("cov", signal), ("lagged_cov", delayed)]:
        covariance = np.cov(columns.T, ddof=0)
        upper, size = np.triu_indices_from(covariance), len(covariance)
        shrunk = 0.9999 * covariance + 0.0001 * np.trace(covariance) / size * np.eye(size)
        assert_allclose(one_window(signal, name, 2000), covariance[upper], atol=1e-8)
        assert_allclose(one_window(signal, f"log_{name}", 2000), logm(shrunk)[upper], atol=1e-8)
    assert one_window(signal, "lagged_cov", 2000)["lagged_cov_1lag0_2lag4"] == pytest.approx(covariance[1, 8])


def test_phasors():
    signal = noise(100, 5) * np.arange(1, 6)
    a, b = np.triu_indices(5, 1)
    for name, size in [("rmsphasor", FORMULAS["rms"]), ("wlphasor", FORMULAS["wl"])]:
        radii = [np.apply_along_axis(size, 0, x) for x in (signal, np.diff(signal, axis=0))]
        points = radii * np.exp(2j * np.pi * np.arange(5) / 5)
        plain, changes = np.abs(points[:, a] - points[:, b])
        assert_allclose(one_window(signal, name), np.log([*plain, *plain / changes]))


def test_a_tone_is_found_in_hertz():
    tone = np.sin(2 * np.pi * 125 * np.arange(2048) / 4000)[:, None]
    assert_allclose(one_window(tone, ["mnf", "mdf", "peak_frequency"], 4000), 125)
    assert one_window(tone, "log_band_power", 4000).idxmax() == "log_band_power_0_100-150hz"


@pytest.mark.parametrize(("rate_hz", "window"), [(200, 52), (200, 4), (1000, 10), (1000, 750), (30, 20)])
def test_band_powers_add_up_to_the_variance(rate_hz, window):
    signal = noise(window, 1) + 5
    assert np.exp(one_window(signal, "log_band_power", rate_hz)).sum() == pytest.approx(signal.var())


def test_kinematics_are_in_physical_units():
    seconds = np.linspace(-0.5, 0.5, 201)[:, None]
    angle = 30 + 40 * seconds + 6 * seconds**2
    assert_allclose(one_window(angle, "kinematic", 200), [angle.mean(), 40, 40, 12])


@given(st.lists(st.floats(np.finfo(float).tiny, np.finfo(float).max), min_size=1, max_size=40))
def test_logarithm(values):
    assert_allclose(log(np.array(values)), np.log(values), rtol=2e-15)


@pytest.fixture(scope="module")
def myo(feature_reference):
    return np.loadtxt(feature_reference / "emg_data_myo.csv", delimiter=",")


@pytest.fixture
def ours_and_matlab(myo, feature_reference):
    def compare(name, matlab_name=None):
        matlab = np.loadtxt(feature_reference / f"matlab_{(matlab_name or name).upper()}.csv", delimiter=",")
        return extract(myo, name, window=200, step=25, rate_hz=1000).to_numpy(), matlab

    return compare


SAME_IN_MATLAB = (
    "dasdv iav irf kurt ld ls m0 m2 m4 mav mavfd mavslp mfl mnp mpk msr mzp pap rms rmsphasor skew sparsi "
    "ssc tm wamp wl wlf wlphasor zc"
)


@pytest.mark.parametrize("name", SAME_IN_MATLAB.split())
def test_matlab_agrees_to_its_five_digits(name, ours_and_matlab):
    assert_allclose(*ours_and_matlab(name), rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize(("name", "power"), [("mnf", 1), ("mdf", 1), ("sm", 2)])
def test_matlab_stretches_its_frequencies_to_end_at_nyquist(name, power, ours_and_matlab):
    ours, matlab = ours_and_matlab(name)
    assert_allclose(ours * (128 / 127) ** power, matlab, rtol=1e-4)


def test_matlab_keeps_the_mean_in_its_variance(ours_and_matlab):
    assert_allclose(*ours_and_matlab("act", "var"), rtol=1e-4)


@pytest.mark.parametrize("name", ["ar", "cc"])
def test_matlab_fits_nearly_the_same_autoregression(name, ours_and_matlab):
    ours, matlab = ours_and_matlab(name)
    assert np.median(np.abs(ours - matlab)) < 0.005


def test_matlab_has_the_same_cepstral_recursion(ours_and_matlab):
    (_, ar), (_, cc) = ours_and_matlab("ar"), ours_and_matlab("cc")
    assert_allclose([cepstrum(row) for row in ar.reshape(-1, 4)], cc.reshape(-1, 4), atol=1e-4)


def test_matlab_takes_the_fuzzy_tolerance_from_the_whole_recording(myo, ours_and_matlab):
    _, matlab = ours_and_matlab("fuzzyen")
    assert_allclose([fuzzy_entropy(x[:200], x.std(ddof=1)) for x in myo.T], matlab[0], rtol=1e-4)


def test_matlab_has_the_same_sample_entropy_unless_a_tolerance_is_near_a_whole_number(myo, ours_and_matlab):
    ours, matlab = ours_and_matlab("sampen")
    tolerance = 0.3 * np.sqrt(extract(myo, "var", window=200, step=25, rate_hz=1000).to_numpy())
    same_matches = np.floor(tolerance) == np.floor(tolerance * np.sqrt(200 / 199))  # it divides by N - 1
    assert same_matches.mean() > 0.9
    assert_allclose(ours[same_matches], matlab[same_matches], rtol=1e-4)
