import zipfile
from collections import Counter

import numpy as np
import pytest
from dataset_helpers import read_dataset

from myopipe.errors import MyopipeError
from myopipe.recording import Span


def published(mirror, name, member):
    with zipfile.ZipFile(next((mirror / name).glob("*.zip"))) as archive, archive.open(member) as file:
        return np.loadtxt(file, delimiter=",", dtype=np.float32)


def write(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(rows))


def test_ciil_counts_its_four_trials_as_one_later_session(real, mirror, capsys):
    recordings = real("ciil", subjects=[3])
    assert not capsys.readouterr().err
    later = [each.spans[0].repetition for each in recordings.values() if each.session == "2"]
    assert later == [str(repetition) for repetition in range(1, 9) for _ in range(5)]
    assert Counter(each.session for each in recordings.values())["1"] == 25
    recording = recordings["subject3/trial_2/R_1_C_3"]
    assert np.array_equal(recording.samples, published(mirror, "ciil", "ElectrodeShift/subject3/trial_2/R_1_C_3.csv"))
    assert recording.spans == (Span(0, len(recording.samples), "wrist_extension", "4"),)


def test_ciil_leaves_out_an_extra_trial_and_the_other_dataset_of_its_repository(own_mirror, tmp_path):
    for folder in ("ElectrodeShift/subject16/trial_0", "ElectrodeShift/subject16/trial_1", "Minimal/subject16/train"):
        write(own_mirror / "ciil" / folder / "R_0_C_2.csv", ["1,2,3,4,5,6,7,8"] * 3)
    assert [each.name for each in read_dataset("ciil", tmp_path)] == ["subject16/trial_1/R_0_C_2"]


def test_kanoga25_labels_only_the_held_part_of_a_trial(real, mirror):
    recordings = real("kanoga25", subjects=[2])
    assert len({each.spans[0].label for each in recordings.values()}) == 22
    recording = recordings["sub2/M3T4"]
    assert np.array_equal(recording.samples, published(mirror, "kanoga25", "data/sub2/M3T4.csv"))
    assert recording.spans == (Span(350, 650, "extension", "4"),)
    assert recording.samples[350:650].std() > 3 * recording.samples[:100].std()


def test_longterm_myo_has_a_session_a_day(real, mirror):
    recordings = real("longterm_myo", subjects=[3])
    assert Counter(each.session for each in recordings.values()) == {str(day): 88 for day in range(1, 11)}
    recording = recordings["sub3/day10/D10M14T2"]
    assert np.array_equal(recording.samples, published(mirror, "longterm_myo", "data/sub3/day10/D10M14T2.csv"))
    assert recording.spans == (Span(0, 300, "extension_with_supination", "2"),)


def test_myo_readings_keeps_the_prompts_and_drops_a_garbled_row(real, mirror):
    recordings = real("myo_readings", subjects=[19999])
    assert len(recordings) == 24
    table, recording = published(mirror, "myo_readings", "_readings_right_hand/19999-1/7.txt"), recordings["19999-1/7"]
    assert np.array_equal(recording.samples, table[:, :8])
    fist = np.concatenate([[span.label == "fist"] * (span.stop - span.start) for span in recording.spans])
    assert np.array_equal(fist, table[:, 8] == 7)
    assert [span.repetition for span in recording.spans[:4]] == ["1", "1", "2", "2"]
    assert [name for name, each in recordings.items() if each.notes] == ["19999-2/2"]


def test_myo_readings_corrects_a_files_label_and_a_subjects_sessions(own_mirror, tmp_path):
    rows = ["1,2,3,4,5,6,7,8,0"] * 50 + ["1,2,3,4,5,6,7,-8,2"] * 50
    garbled = ["1,2,3", "1,2,3,4,5,6,7,8,5", "1,2,3,4,5,6,777,8,0", "\0\0"]
    write(own_mirror / "myo_readings/_readings_right_hand/69069-1/3.txt", rows[:20] + garbled + rows[20:])
    write(own_mirror / "myo_readings/_readings_left_hand/40052-0/2.txt", rows)
    recordings = {each.subject: each for each in read_dataset("myo_readings", tmp_path)}
    assert recordings["69069"].spans == (Span(0, 50, "rest", "1"), Span(50, 100, "radial_deviation", "1"))
    assert len(recordings["69069"].notes) == 2
    assert (recordings["40052"].session, recordings["40052"].notes) == ("1", ())
    with pytest.raises(MyopipeError, match=r"data\.subjects '7'.*40052, 69069"):
        read_dataset("myo_readings", tmp_path, subjects=[7])


@pytest.mark.parametrize(("name", "file"), [("myo_readings", "12345-1/1.txt"), ("kanoga25", "sub1/M1T1.csv")])
def test_a_file_that_is_not_a_trial_is_named(own_mirror, tmp_path, name, file):
    write(own_mirror / name / file, ["1,2,3,4,5,6,7,8"] * 5)
    with pytest.raises(MyopipeError, match=f"{file}.*damaged"):
        read_dataset(name, tmp_path)
