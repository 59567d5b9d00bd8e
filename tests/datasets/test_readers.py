import io
import pickle
import subprocess
import sys
import zipfile
from collections import Counter

import numpy as np
import pytest
from dataset_helpers import open_dataset, read_dataset
from generated_datasets import FINGERS15, write_fingers15, write_ninapro, write_putemg

from myopipe.config.schema import Settings
from myopipe.datasets import DATASETS
from myopipe.errors import MyopipeError
from myopipe.recording import Span

BUILT_IN = [name for name in DATASETS if name != "custom"]


def member(archive, name):
    with zipfile.ZipFile(archive) as zipped:
        return io.BytesIO(zipped.read(name))


def labels(recordings):
    return {span.label for recording in recordings for span in recording.spans}


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_dataset_describes_itself_with_valid_settings(name, tmp_path):
    dataset = open_dataset(name, tmp_path)
    splits = [*dataset.splits.items(), *dataset.continuous.splits.items()]
    assert all([dataset.title, dataset.citation, dataset.licence, dataset.rate_hz, splits])
    for dotted, value in [*dataset.recommended.items(), *dataset.continuous.recommended.items()]:
        section, key = dotted.split(".")
        assert getattr(getattr(Settings(), section), key) == "auto"
        Settings.model_validate({section: {key: value}})
    for protocol, values in splits:
        split = {name: value for name, value in values.items() if name != "adapt"}
        Settings(split={"protocol": protocol, **split}, adapt=values.get("adapt", {}))
    assert pickle.loads(pickle.dumps(dataset)).folder == dataset.folder  # workers are sent it
    with pytest.raises(MyopipeError, match=r"data\.subjects 'nobody'.*Choose from"):
        open_dataset(name, tmp_path, subjects=["nobody"]).fetch()


def test_importing_the_datasets_is_light():
    code = (
        f"import sys; from myopipe.datasets import DATASETS; [DATASETS[name] for name in {BUILT_IN}];"
        "print(*{'pandas', 'scipy', 'pyarrow', 'h5py', 'requests', 'geomstats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_hand_signs_has_six_runs_in_each_session(tmp_path, capsys):
    import pandas as pd

    recordings = read_dataset("hand_signs", tmp_path)
    table = pd.read_csv(open_dataset("hand_signs", tmp_path).fetch()[0])
    spans = [span for recording in recordings for span in recording.spans]
    assert np.array_equal(np.concatenate([each.samples for each in recordings]), table.iloc[:, 1:9])
    lengths = [span.stop - span.start for span in spans]
    assert (np.repeat([span.label for span in spans], lengths) == table["label"].to_numpy()).all()
    assert [(each.subject, each.session, each.spans[0].repetition) for each in recordings] == [
        (subject, session, run) for subject in ("mg", "rr") for session in "12" for run in "123456"
    ]
    assert not capsys.readouterr().err
    assert {each.subject for each in read_dataset("hand_signs", tmp_path, subjects="rr")} == {"rr"}


@pytest.mark.parametrize("row", ["9,1,2", "9,1,2,3,4,5,6,7,8,,mg_s1", "9,1,2,3,4,5,6,7,8,ok,mg"])
def test_a_damaged_hand_signs_file_is_named_with_its_line(tmp_path, capsys, row):
    (tmp_path / "hand_signs").mkdir()
    rows = "time,c0,c1,c2,c3,c4,c5,c6,c7,label,exp\n" + "1,1,2,3,4,5,6,7,8,ok,mg_s1\n" * 2
    (tmp_path / "hand_signs" / "emg.csv").write_text(rows + row)
    with pytest.raises(MyopipeError, match=r"emg\.csv, line 4"):
        read_dataset("hand_signs", tmp_path)
    assert "checksum" in capsys.readouterr().err


def test_lower_limb_gets_the_labels_of_the_same_signals_in_the_uci_set(real, capsys):
    part, whole = real("lower_limb"), real("lower_limb_uci")
    assert (len(part), len(whole)) == (42, 66)
    assert not capsys.readouterr().err  # the checksums agree
    by_class = {(each.subject, each.spans[0].label): each for each in whole.values()}
    for recording in part.values():
        number = int(recording.subject)
        twin = by_class[f"{number}N" if number < 12 else f"{number - 3}A", recording.spans[0].label]
        assert np.array_equal(recording.samples[:, 0], twin.samples[:, 2])
    assert whole["1Nmar"].samples.shape == (5681, 5)  # as its header says; angle-only rows follow
    assert [channel.kind for channel in part["1gait"].channels] == ["emg", "aux"]
    assert part["4gait"].notes == ("the header counts 15601 samples, but the file holds 15600",)


def test_muscles_are_the_channels_of_the_uci_set(real):
    whole, single = real("lower_limb_uci", subjects="9a")["9Asen"], real("muscles", subjects="9A")
    for index, channel in enumerate(whole.channels[:4]):
        recording = single[f"9Asen/{channel.name}"]
        assert np.array_equal(recording.samples[:, 0], whole.samples[:, index])
        assert (recording.source, recording.spans) == ("9Asen", (Span(0, 18706, channel.name),))
    assert len({recording.channels for recording in single.values()}) == 1


def test_fingers10_agrees_with_numpy(real, mirror):
    recordings = real("fingers10", subjects=[4])
    assert set(Counter(each.spans[0].label for each in recordings.values()).values()) == {6}
    expected = np.loadtxt(member(mirror / "fingers10/EMG-S4.zip", "EMG-S4/HC-3.csv"), delimiter=",")
    assert np.array_equal(recordings["S4/HC-3"].samples, expected.astype(np.float32))
    assert recordings["S4/HC-3"].spans == (Span(0, 20_000, "HC", "3"),)
    assert recordings["S4/T-L6"].spans == (Span(0, 20_000, "T-L", "6"),)


def test_physical_action_agrees_with_numpy(real, mirror):
    recordings = real("physical_action", subjects=[3])
    archive = mirror / "physical_action/physical_action.zip"
    expected = np.loadtxt(member(archive, "sub03/Normal/txt/Waving.txt"))
    assert np.array_equal(recordings["sub3/Waving"].samples, expected)
    assert recordings["sub3/Waving"].spans == (Span(0, len(expected), "Waving"),)
    assert len(labels(recordings.values())) == 20


def test_physical_action_refuses_thousands_points(tmp_path):
    path = tmp_path / "physical_action/sub1/Normal/txt/Bowing.txt"
    path.parent.mkdir(parents=True)
    path.write_text("1\t2\t3\t4\t5\t6\t7\t2.018\n")
    with pytest.raises(MyopipeError, match=r"Bowing\.txt: expected whole numbers, found 2\.018"):
        read_dataset("physical_action", tmp_path)


def test_myo_armband_tells_its_two_folders_apart(real, mirror):
    recordings = real("myo_armband", subjects=["Male0", "PreMale0"])
    assert Counter((each.subject, each.session) for each in recordings.values()) == {
        **{("Male0", session): 28 for session in ("training0", "Test0", "Test1")},
        ("PreMale0", "training0"): 28,
    }
    recording = recordings["Male0/Test1/classe_19"]
    file = member(mirror / "myo_armband/MyoArmbandDataset.zip", "EvaluationDataset/Male0/Test1/classe_19.dat")
    assert recording.samples.astype("<i2").tobytes() == file.read()
    assert recording.spans[0][2:] == ("hand_close", "3")


def test_ninapro_db5_follows_the_corrected_labels(real, mirror):
    from scipy.io import loadmat

    (recording,) = real("ninapro_db5", subjects=[1], accelerometer=True).values()
    content = loadmat(member(mirror / "ninapro_db5/s1.zip", "s1/S1_E1_A1.mat"))
    assert np.array_equal(recording.samples, np.hstack([content["emg"], content["acc"]]))
    assert [channel.kind for channel in recording.channels] == ["emg"] * 16 + ["aux"] * 3
    for start, stop, label, repetition in recording.spans:
        assert set(content["restimulus"][start:stop, 0]) == {0 if label == "rest" else int(label)}
        assert set(content["rerepetition"][start:stop, 0]) <= {0, int(repetition)}
    assert {span.repetition for span in recording.spans} == set("123456")


@pytest.mark.parametrize(("database", "rate_hz", "movements"), [(5, 200, 52), (1, 100, 52), (2, 2000, 49)])
def test_generated_ninapro_files_number_movements_across_exercises(own_mirror, database, rate_hz, movements):
    write_ninapro(own_mirror / "ninapro_db5", [2], movement_s=0.05, rest_s=0.05, database=database)
    recordings = read_dataset("ninapro_db5", own_mirror.parent)
    assert labels(recordings) == {"rest", *map(str, range(1, movements + 1))}
    assert {recording.rate_hz for recording in recordings} == {rate_hz}
    assert [span[2:] for span in recordings[0].spans[:4]] == [("rest", "1"), ("1", "1"), ("rest", "2"), ("1", "2")]
    assert recordings[0].spans[-1][1:] == (len(recordings[0].samples), "rest", "6")
    assert bool(recordings[0].notes) == (database == 2)


def test_short_dropouts_are_filled_and_long_ones_split(own_mirror):
    from scipy.io import loadmat, savemat

    (path,) = write_ninapro(own_mirror / "ninapro_db5", [2], [1])
    content = {name: array for name, array in loadmat(path).items() if not name.startswith("_")}
    content["emg"][10:12, 0] = content["emg"][1000:1100, 3] = np.nan
    savemat(path, content)
    first, second = read_dataset("ninapro_db5", own_mirror.parent)
    assert first.samples.shape == (1000, 16) and first.samples.dtype == np.float32
    assert np.isfinite(first.samples).all()
    assert np.array_equal(second.samples, content["emg"][1100:])
    assert first.notes == ("102 samples are missing: 2 were filled in, 100 left out",)


def test_generated_fingers15_files(own_mirror):
    paths = write_fingers15(own_mirror / "fingers15", subjects=[8], samples=20)
    recordings = {each.name: each for each in read_dataset("fingers15", own_mirror.parent)}
    assert labels(recordings.values()) == {label.rstrip("_") for label in FINGERS15}
    assert recordings["S8/IMR2"].spans == (Span(0, 20, "IMR", "2"),)
    assert np.array_equal(recordings["S8/HC_1"].samples, np.loadtxt(paths[0], delimiter=",").astype("f4"))
    assert "holds 20" in recordings["S8/HC_1"].notes[0]


def test_fingers15_says_where_to_fetch_it(tmp_path):
    with pytest.raises(MyopipeError, match=r"by hand: https://.*S1-Delsys-15Class"):
        read_dataset("fingers15", tmp_path)


@pytest.mark.parametrize("layout", ["table", "fixed", "csv"])
def test_generated_putemg_files_agree_with_pandas(own_mirror, layout):
    import pandas as pd

    trajectories = ("sequential", "repeats_long")
    paths = write_putemg(own_mirror / "putemg", [3], 2, trajectories, 2, 0.01, 0.01, layout)
    first, second = read_dataset("putemg", own_mirror.parent)
    table = pd.read_csv(paths[0]) if layout == "csv" else pd.read_hdf(paths[0])
    assert np.array_equal(first.samples, table.filter(like="EMG_"))
    assert [(each.subject, each.session) for each in (first, second)] == [("3", "1"), ("3", "2")]
    assert first.spans[0].start == (table["TRAJ_GT"] == -1).sum() > 0
    pinches = [span for span in first.spans if span.label == "pinch_index"]
    assert [span.repetition for span in pinches] == ["1", "2"]
    assert [n for span in pinches for n in range(*span[:2])] == list(np.flatnonzero(table["TRAJ_GT"] == 6))
    assert len(read_dataset("putemg", own_mirror.parent, trajectories="all")) == 4


def test_a_pickle_in_an_hdf5_file_is_not_run(own_mirror, tmp_path):
    import h5py

    (path,) = write_putemg(own_mirror / "putemg", [3], 1, gesture_s=0.01, idle_s=0.01)
    with h5py.File(path, "r+") as file:
        makes_a_folder = f"cos\nmkdir\n(V{(tmp_path / 'ran').as_posix()}\ntR.".encode()
        for field in file["data/table"].dtype.names:
            file["data/table"].attrs[f"{field}_kind"] = np.bytes_(makes_a_folder)
    with pytest.raises(MyopipeError, match="no column EMG_1"):
        read_dataset("putemg", tmp_path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("kept", [0, 0.01, 0.5])
@pytest.mark.parametrize("name", ["putemg", "ninapro_db5", "myo_armband"])
def test_a_cut_off_binary_file_is_named(own_mirror, name, kept):
    if name == "putemg":
        (path,) = write_putemg(own_mirror / name, [3], 1, gesture_s=0.01, idle_s=0.01)
    elif name == "ninapro_db5":
        (path,) = write_ninapro(own_mirror / name, [2], [1])
    else:
        path = own_mirror / name / "EvaluationDataset/Male0/Test0/classe_0.dat"
        path.parent.mkdir(parents=True)
        path.write_bytes(bytes(16 * 999))
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept)])
    with pytest.raises(MyopipeError, match=f"{path.name}: .*damaged"):
        read_dataset(name, own_mirror.parent)
