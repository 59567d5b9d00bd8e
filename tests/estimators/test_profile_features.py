import numpy as np
import pytest
from scipy import signal, stats

from myopipe.features import extract
from myopipe.features.extractor import Extractor
from myopipe.recording import Channel

SIGNAL = np.random.default_rng(0).gamma(2, size=(300, 5))
CENTRED = SIGNAL - SIGNAL.mean(axis=0)
SECONDS = np.arange(300) / 1000


def values(name, samples=SIGNAL):
    return extract(samples, name, window=len(samples), step=1, rate_hz=1000).iloc[0]


def mav(samples):
    return np.abs(samples).mean(axis=0)


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("log_amplitudes", "1_signal", np.log(mav(CENTRED[:, 1]))),
        ("log_amplitudes", "3_curvature", np.log(mav(np.diff(SIGNAL[:, 3], 2)))),
        ("log_thirds", "2_middle", np.log(mav(CENTRED[100:200, 2]))),
        ("share", "4", mav(CENTRED)[4] / mav(CENTRED).mean()),
        ("shape", "1_signal-skew", stats.skew(SIGNAL[:, 1])),
        ("shape", "2_signal-form", mav(CENTRED[:, 2]) / SIGNAL[:, 2].std()),
        ("log_neighbours", "4_sum-next", np.log(mav(CENTRED[:, 4] + CENTRED[:, 0]))),
        ("log_neighbours", "1_difference-second", np.log(mav(CENTRED[:, 1] - CENTRED[:, 3]))),
    ],
)
def test_values_follow_their_definitions(name, column, expected):
    assert values(name)[f"{name}_{column}"] == pytest.approx(expected)


def test_the_spectrum_matches_scipy():
    hertz, density = signal.periodogram(SIGNAL[:, 2], 1000, ("tukey", 0.25), return_onesided=False)
    hertz, density = np.abs(hertz[:151]), density[:151]  # one-sided scaling would halve the bin at Nyquist
    bands = values("log_spectrum").filter(like="log_spectrum_2_")
    assert len(bands) == 12
    for name, value in bands.items():
        low, high = map(float, name.split("_")[-1].removesuffix("hz").split("-"))
        expected = density[(hertz > low) & (hertz <= high)].mean()
        # From density to power a sample, less what the taper takes.
        assert value == pytest.approx(np.log(expected * 1000 * 0.844), abs=0.06)


def test_lead_has_the_sign_of_the_delay():
    samples = CENTRED.copy()
    samples[:, 1] = np.roll(samples[:, 0], 1)
    samples[:, 4] = np.roll(samples[:, 2], -1)
    lead = values("lead", samples)
    assert lead["lead_0_lead-next"] > 0.8
    assert lead["lead_2_lead-second"] < -0.8


def test_the_course_of_an_angle_ignores_its_sign():
    angle = (20 + 100 * SECONDS)[:, None]
    course = values("course", angle)
    np.testing.assert_allclose(values("course", -angle), course)
    assert course["course_0_mean"] == pytest.approx(angle.mean())
    assert course["course_0_start"] == pytest.approx(angle[:20].mean())
    assert course["course_0_linear"] == pytest.approx(angle.std())
    assert course["course_0_residual-0"] == pytest.approx(angle.std() ** 0.25)
    assert course["course_0_residual-1"] < 0.2


def test_tremor_peaks_in_its_band():
    tremor = values("tremor", np.sin(2 * np.pi * 40 * SECONDS)[:, None])
    low, high = map(float, tremor.idxmax().split("_")[-1].removesuffix("hz").split("-"))
    assert low < 40 < high


@pytest.mark.parametrize("growth", [1, -1])
def test_coupling_follows_effort_whatever_the_gain_and_the_sign_of_the_angle(growth):
    channels = (Channel("muscle"), Channel("knee", "aux"), Channel("hip", "aux"))
    extractor = Extractor("coupling", channels, 1000, 300)
    emg, knee = (-1) ** np.arange(300) * np.exp(growth * 10 * SECONDS), 20 + 100 * SECONDS
    samples = np.column_stack([emg, knee, 90 - knee])
    found = dict(zip(extractor.columns, extractor(samples, [0])[0], strict=True))
    assert found["coupling_1_correlation"] == pytest.approx(growth, abs=0.01)
    assert found["coupling_2_correlation"] == pytest.approx(-growth, abs=0.01)
    assert found["coupling_1_swing"] == pytest.approx(10 * SECONDS.std(), rel=0.02)
    assert found["coupling_1_covariance"] == pytest.approx(growth * np.sqrt(1000 * SECONDS.var()), rel=0.02)
    np.testing.assert_allclose(extractor(samples * [50, -1, -1], [0])[0], list(found.values()), rtol=1e-5)
