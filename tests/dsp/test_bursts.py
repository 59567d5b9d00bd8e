import numpy as np
import pytest
from dataset_helpers import read_dataset
from scipy import signal

from myopipe.config.schema import BurstSettings
from myopipe.dsp.bursts import find_bursts

PUBLISHED = BurstSettings(rule="published")


def noise(rate_hz, seconds, channels, band=None):
    samples = np.random.default_rng(0).normal(size=(rate_hz * seconds, channels))
    return (
        signal.sosfilt(signal.butter(4, band, "band", fs=rate_hz, output="sos"), samples, axis=0) if band else samples
    )


@pytest.mark.parametrize("strength", [4, 100])
def test_a_weak_muscle_is_found_beside_a_strong_one_and_a_dead_or_noisy_channel(strength):
    level = np.tile([0.05, 0.05, 0, 3], (8000, 1))
    level[1000:2000, 0], level[5000:6000, 1] = strength, 1
    found = find_bursts(noise(1000, 8, 4) * level, 1000, BurstSettings())
    np.testing.assert_allclose(found, [(1000, 2000), (5000, 6000)], atol=55)


@pytest.mark.parametrize("smoothing_ms", [25, 100, 250])
@pytest.mark.parametrize(
    ("rate_hz", "band"), [(200, None), (200, (20, 90)), (1000, (20, 150)), (1000, None), (4000, (20, 450))]
)
def test_noise_holds_no_burst(rate_hz, band, smoothing_ms):
    assert find_bursts(noise(rate_hz, 30, 8, band), rate_hz, BurstSettings(smoothing_ms=smoothing_ms)) == []


@pytest.mark.parametrize("rate_hz", [200, 2000])
def test_a_long_burst_of_four_times_the_noise_is_found_whole(rate_hz):
    level = np.ones((10 * rate_hz, 4))
    level[rate_hz : 9 * rate_hz] = 4
    found = find_bursts(noise(rate_hz, 10, 4) * level, rate_hz, BurstSettings())
    np.testing.assert_allclose(np.divide(found, rate_hz), [(1, 9)], atol=0.06)


def test_the_published_rule_is_kept_with_its_faults():
    level = np.full((8000, 2), 0.05)
    level[1000:2000, 0], level[5000:6000, 1] = 4, 1
    np.testing.assert_allclose(find_bursts(noise(1000, 8, 2) * level, 1000, PUBLISHED), [(1000, 2000)], atol=55)
    assert find_bursts(noise(1000, 8, 2), 1000, PUBLISHED) == [(0, 8000)]


def test_real_walking_has_bursts_in_nearly_every_muscle(mirror, tmp_path):
    walking = [each for each in read_dataset("muscles", tmp_path, subjects=["3N", "5N", "4A"]) if "mar" in each.name]
    found = [bool(find_bursts(each.samples, each.rate_hz, BurstSettings())) for each in walking]
    assert len(found) == 12
    assert sum(found) >= 11
