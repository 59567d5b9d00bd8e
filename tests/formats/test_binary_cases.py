"""Binary files and layouts that were once misread, with their right values."""

from collections import Counter

import numpy as np
import pytest
from conftest import real_files
from scipy.io import loadmat

from myopipe import read
from myopipe.errors import Question
from myopipe.formats import examine_all
from myopipe.formats.table import Options


@pytest.fixture(scope="module")
def cases():
    return real_files("../cases")


@pytest.mark.parametrize(
    ("name", "rate_hz", "channels", "samples", "rms"),
    [
        ("force_plates_in_volts.c3d", 1000, ["Right Soleus", "Right Tibialis anterior"], 500, 0.103716),
        ("otb_description.mat", 2048, ["Biceps (1)"], 600, 76.3699),
        ("sampfreq.mat", 1000, ["Biceps", "Triceps"], 600, 38.6172),
        ("opensignals_two_devices.h5", 1000, ["device A.raw.channel_1"], 1000, 32778.6),
        ("brainvision.vhdr", 2000, ["EXG1", "EXG2"], 500, 20.4779),
        ("side_note.xlsx", 1000, ["EMG"], 400, 0.293734),
        ("strict.xlsx", 1000, ["EMG"], 400, 0.293734),
    ],
)
def test_single_recordings(cases, name, rate_hz, channels, samples, rms):
    if name.endswith((".c3d", ".vhdr")):
        pytest.importorskip("ezc3d" if name.endswith(".c3d") else "mne")
    signals = read(cases / "files" / name)
    emg = [place for place, channel in enumerate(signals.channels) if channel.kind == "emg"]
    assert (signals.rate_hz, len(signals.samples)) == (rate_hz, samples)
    assert [signals.channels[place].name for place in emg] == channels
    assert np.sqrt(np.mean(signals.samples[:, emg[0]] ** 2)) == pytest.approx(rms, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "given_hz", "rate_hz", "shape", "labels"),
    [
        ("files/trials_3d_beside_2d.mat", None, 2000, (10, 100, 1), 0),
        ("files/trials_3d_with_times.mat", None, 500, (6, 200, 3), 0),
        ("files/trials_as_rows.mat", 500, 500, (10, 200, 2), 2),
        ("folders/mat_3d_beside_split_tables/subject1.mat", None, 1000, (30, 256, 1), 3),
        ("folders/mat_variable_per_class_and_channel/male_1.mat", 200, 200, (24, 500, 2), 3),
        ("folders/npy_trials_channels_samples/S001/session_1/fist_1s.npy", 250, 250, (5, 250, 3), 0),
        ("folders/xlsx_sheet_per_trial/fist.xlsx", 200, 200, (3, 500, 3), 0),
        ("folders/json_per_trial/A/0cfa7c38.json", None, 200, (1, 400, 3), 0),
        ("folders/one_csv_with_subject_column/all.csv", 200, 200, (3, 1800, 3), 3),
    ],
)
def test_layouts_that_need_no_answer(cases, name, given_hz, rate_hz, shape, labels):
    found = examine_all(cases / name, Options(given_hz))
    assert (np.shape([trial.samples for trial in found]), found[0].rate_hz) == (shape, rate_hz)
    assert len({span.label for trial in found for span in trial.spans}) == labels


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("mat_trials_as_rows/fist.mat", (12, 500, 1)),
        ("file_per_electrode_trials_as_rows/fist/electrode_1.csv", (70, 60, 1)),
        ("rows_of_8x8_and_label/0.csv", (1, 1600, 8)),
    ],
)
def test_layouts_whose_first_answer_is_right(cases, name, shape):
    with pytest.raises(Question) as asked:
        examine_all(cases / "folders" / name, Options(200))
    found = examine_all(cases / "folders" / name, Options(200, **asked.value.answers[0].settings))
    assert np.shape([trial.samples for trial in found]) == shape


def test_each_trial_of_a_stack_has_the_class_that_its_table_gives(cases):
    path = cases / "folders/mat_3d_beside_split_tables/subject1.mat"
    found = {tuple(trial.samples[:, 0]): trial.spans[0].label for trial in examine_all(path, Options())}
    for *samples, label in loadmat(path)["Mtrain"]:
        assert found[tuple(samples)] == ["rest", "fist", "open"][int(label) - 1]


def test_x_with_y(cases):
    x, y = (cases / "folders/x_npy_y_npy" / name for name in ("X.npy", "y.npy"))
    found = examine_all(x, Options(200), y)
    np.testing.assert_array_equal([trial.samples for trial in found], np.load(x))
    assert [trial.spans[0].label for trial in found] == [str(label) for label in np.load(y)]
    assert set(Counter(trial.fields["repetition"] for trial in found).values()) == {3}
