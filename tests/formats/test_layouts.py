"""Generated files in each layout. Every trial must come back with its own samples and its own label."""

import json
from itertools import permutations

import h5py
import numpy as np
import pytest
from layout_files import LABELS, RANDOM, REPETITIONS, TRIALS, answers, as_json, cell, check, csv, mat, npy, trials
from scipy.signal import lfilter

from myopipe import MyopipeError, read
from myopipe.errors import Question
from myopipe.formats import examine_channels, limits, read_labels
from myopipe.formats.interpret.gaps import unbroken
from myopipe.formats.table import Options
from myopipe.recording import Span


def struct_array(folder):
    rows = [(trial, label, 200) for trial, label in zip(TRIALS, LABELS, strict=True)]
    return mat(folder, trials=np.array(rows, [("emg", object), ("gesture", object), ("fs", object)]))


def hdf5_groups(folder):
    with h5py.File(folder / "a.h5", "w") as file:
        for index, trial in enumerate(TRIALS):
            file[f"{LABELS[index]}/trial_{index // 2}/emg"] = trial
    return folder / "a.h5"


def hdf5_attributes(folder):
    with h5py.File(folder / "a.h5", "w") as file:
        for index, trial in enumerate(TRIALS):
            file.create_dataset(f"r{index}", data=trial).attrs["label"] = LABELS[index]
    return folder / "a.h5"


def mat73_struct_array(folder):
    with h5py.File(folder / "a.mat", "w", userblock_size=512) as file:
        signals = [file.create_dataset(f"#refs#/s{i}", data=trial.T) for i, trial in enumerate(TRIALS)]
        texts = [file.create_dataset(f"#refs#/t{i}", data=[[ord(c)] for c in text]) for i, text in enumerate(LABELS)]
        for text in texts:
            text.attrs["MATLAB_class"] = np.bytes_("char")
        for name, items in {"emg": signals, "label": texts}.items():
            references = [[item.ref] for item in items]
            file.create_dataset(f"s/{name}", data=references, dtype=h5py.ref_dtype)
    with (folder / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return folder / "a.mat"


def train_and_test(folder):
    np.savez(folder / "a.npz", X_train=TRIALS[:4], y_train=LABELS[:4], X_test=TRIALS[4:], y_test=LABELS[4:])
    return folder / "a.npz"


def json_by_channel(folder):
    samples = [
        {"gestureName": label, "emg": {f"ch{c + 1}": trial[:, c] for c in range(3)}, "gyro": {"x": trial[:30, 0]}}
        for trial, label in zip(TRIALS, LABELS, strict=True)
    ]
    parts = {"trainingSamples": samples[:4], "testingSamples": samples[4:]}
    return as_json(folder, {name: {f"idx_{i}": s for i, s in enumerate(part, 1)} for name, part in parts.items()})


SETTLED = {
    "stack with labels": lambda f: mat(f, data=TRIALS, labels=cell(LABELS)),
    "stack with trials last": lambda f: mat(f, data=TRIALS.transpose(1, 2, 0), gesture=LABELS),
    "cells with labels": lambda f: mat(f, data=cell(TRIALS), labels=cell(LABELS)),
    "cells of turned trials": lambda f: mat(f, s={"data": cell([t.T for t in TRIALS]), "class": LABELS}),
    "struct array": struct_array,
    "variable for class and channel": lambda f: mat(
        f, **{f"{name}_ch{c}": TRIALS[i::2, :, c] for i, name in enumerate(LABELS[:2]) for c in range(3)}
    ),
    "channel before class": lambda f: mat(
        f, **{f"Channel{c}_{name}": TRIALS[i::2, :, c].T for i, name in enumerate(LABELS[:2]) for c in range(3)}
    ),
    "hdf5 attributes": hdf5_attributes,
    "version 7.3 struct array": mat73_struct_array,
    "train and test": train_and_test,
    "json list": lambda f: as_json(f, [{"label": n, "data": t} for t, n in zip(TRIALS, LABELS, strict=True)]),
    "json by channel": json_by_channel,
}


@pytest.mark.parametrize("write", SETTLED.values(), ids=SETTLED)
def test_a_file_that_tells_its_layout_needs_no_setting(tmp_path, write):
    path = write(tmp_path)
    found = trials(path)
    check(found)
    assert any("overrules this" in note for note in found[0].notes)
    check(trials(path, **found[0].layout))


ASKED = {
    "groups": hdf5_groups,
    "variable for each trial": lambda f: mat(f, **{f"{LABELS[i]}_{i // 2}": t for i, t in enumerate(TRIALS)}),
    "cells in a struct": lambda f: mat(f, fist=cell(TRIALS[::2]), open=cell(TRIALS[1::2])),
    "json by class": lambda f: as_json(
        f, {"fist": [{"emg": t} for t in TRIALS[::2]], "open": [{"emg": t} for t in TRIALS[1::2]]}
    ),
}


@pytest.mark.parametrize("write", ASKED.values(), ids=ASKED)
def test_names_that_may_be_classes_are_asked_about(tmp_path, write):
    path = write(tmp_path)
    check(trials(path, **answers(path)[0]))


def test_a_grid_of_cells_and_a_stack_for_each_class(tmp_path):
    path = mat(tmp_path, data=cell(TRIALS, (3, 2)))
    assert {"variables": "data.{repetition}.{label}"} in answers(path)
    check(trials(path, variables="data.{repetition}.{label}"), labels=list("121212"))
    path = mat(tmp_path, fist=TRIALS[::2], open=TRIALS[1::2])
    assert answers(path)[0] == {"variables": "{label}"}
    check(trials(path, variables="{label}", axes="trial,sample,channel"))


def test_vectors_named_after_movements_are_not_taken_for_channels(tmp_path):
    path = mat(tmp_path, fist=TRIALS[0, :, 0], rest=TRIALS[1, :, 0])
    offered = answers(path)
    check(trials(path, **offered[0]), TRIALS[:2, :, :1], ["fist", "rest"])
    [both] = trials(path, variables="{channel}")
    assert [channel.name for channel in both.channels] == ["fist", "rest"]


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("write", [npy, lambda folder, array: mat(folder, data=array)])
def test_a_bare_stack_is_read_rightly_or_asked_about(tmp_path, order, write):
    path = write(tmp_path, TRIALS.transpose(order))
    axes = ",".join(("trial", "sample", "channel")[axis] for axis in order)
    check(trials(path, axes=axes), labels=None)
    try:
        check(trials(path), labels=None)
    except Question:
        assert {"axes": axes} in answers(path)


def test_subjects_and_sessions_on_axes_and_in_vectors(tmp_path):
    found = trials(npy(tmp_path, TRIALS.reshape(3, 2, 120, 3)), axes="subject,label,sample,channel")
    check(found, labels=list("121212"))
    assert [trial.fields["subject"] for trial in found] == REPETITIONS
    path = mat(tmp_path, X=TRIALS, y=LABELS, subjects=list("aaabbb"), day=[1, 1, 2, 1, 1, 2])
    found = trials(path, session_column="day")
    check(found)
    assert [(t.fields["subject"], t.fields["session"]) for t in found] == list(zip("aaabbb", "112112", strict=True))


def test_trials_as_rows_with_their_labels_beside_them(tmp_path):
    rows = [[*trial[:, 0], label] for trial, label in zip(TRIALS, LABELS, strict=True)]
    headed = csv(tmp_path, [[*range(120), "gesture"], *rows])
    check(trials(headed, axes="trial,sample"), TRIALS[:, :, :1])
    numbers = np.column_stack([TRIALS.transpose(0, 2, 1).reshape(6, -1), [1, 2] * 3])
    for path in (csv(tmp_path, numbers), npy(tmp_path, numbers)):
        check(trials(path, axes="trial,channel=3*sample", label_column="-1"), labels=list("121212"))
    check(trials(mat(tmp_path, X=TRIALS[:, :, 0], y=[1, 2] * 3)), TRIALS[:, :, :1], list("121212"))


@pytest.mark.parametrize(("channels", "packed"), [(8, 8), (4, 10), (3, 6), (8, 5)])
def test_rows_that_pack_several_samples(tmp_path, channels, packed):
    signal = (RANDOM.normal(size=(400 * packed, channels)) * np.arange(2, 2 + 3 * channels, 3)).round()
    path = csv(tmp_path, np.column_stack([signal.reshape(400, -1), np.repeat([0, 1], 200)]))
    [found] = trials(path, **answers(path)[0])
    np.testing.assert_array_equal(found.samples, signal)
    assert found.spans == (Span(0, 200 * packed, "0"), Span(200 * packed, 400 * packed, "1"))


@pytest.mark.parametrize("shape", [(70, 60), (30, 1000), (12, 500), (300, 150), (24, 100)])
def test_many_unnamed_channels_are_a_question(tmp_path, shape):
    rows = RANDOM.normal(size=shape).round(2)
    for path in (npy(tmp_path, rows), mat(tmp_path, data=rows), csv(tmp_path, rows)):
        assert {"axes": "trial,sample"} in answers(path)


@pytest.mark.parametrize("shape", [(1000, 128), (300, 64), (2048, 168), (50, 8), (400, 16)])
def test_grids_and_armbands_are_not(tmp_path, shape):
    signal = lfilter([1], [1, -0.7], lfilter([1], [1, -0.7], RANDOM.normal(size=shape), axis=0), axis=1)
    for array in (signal, signal.T):
        check(trials(npy(tmp_path, array)), [signal], None)


@pytest.mark.parametrize(
    ("variables", "names"),
    [
        ({"flex": TRIALS[0, :, 0], "ext": TRIALS[0, :, 1]}, ["flex", "ext"]),
        ({"ch1": TRIALS[0, :, 0], "ch2": TRIALS[0, :, 1], "labels": [1, 2]}, ["ch1", "ch2"]),
        ({"left": {"emg": TRIALS[0, :, 0]}, "right": {"emg": TRIALS[0, :, 1]}}, ["left.emg", "right.emg"]),
        ({"data": TRIALS[0, :, :2], "mvc": TRIALS[1, :110, :2]}, ["column 1", "column 2"]),
        ({"emg": TRIALS[0, :, :2], "markers": np.ones((500, 9, 3))}, ["emg 1", "emg 2"]),
    ],
)
def test_one_recording_in_several_variables_stays_one(tmp_path, variables, names):
    [found] = trials(mat(tmp_path, **variables))
    np.testing.assert_array_equal(found.samples, TRIALS[0, :, :2])
    assert [channel.name for channel in found.channels] == names
    for passed_over in variables.keys() & {"mvc", "markers"}:
        assert any(passed_over in note for note in found.notes)


def test_a_single_value_is_a_field_only_if_asked_for(tmp_path):
    path = mat(tmp_path, emg=TRIALS[0], subject=7, exercise=2, gesture=3)
    assert trials(path)[0].fields == {}
    assert trials(path, subject_column="subject", label_column="gesture")[0].fields == {"subject": "7", "label": "3"}


def test_subject_session_and_trial_in_columns(tmp_path):
    def table(headings):
        marks = [("ab"[i // 3], i % 3 // 2, i % 3, LABELS[i]) for i in range(6)]
        rows = [[*marks[i], *sample] for i, trial in enumerate(TRIALS) for sample in trial]
        return [[*headings, "label", "x1", "x2", "x3"], *rows]

    named = {"subject_column": "who", "session_column": "2", "repetition_column": "take"}
    for headings, options in [(["Participant ID", "session", "trial"], {}), (["who", "day", "take"], named)]:
        found = trials(csv(tmp_path, table(headings)), **options)
        check(found)
        assert found[5].fields == {"subject": "b", "session": "1", "repetition": "2"}
    headings, *rows = table(["subject", "session", "trial"])
    with pytest.raises(MyopipeError, match="not in the order of recording"):
        trials(csv(tmp_path, [headings, *RANDOM.permutation(rows)]))


@pytest.mark.parametrize(
    "write",
    [
        lambda f, labels: npy(f, np.array(labels, "S"), "y"),
        lambda f, labels: mat(f, "y", anything=cell(labels)),
        lambda f, labels: csv(f, [[label] for label in labels], "y"),
        lambda f, labels: csv(f, [["label"], *([label] for label in labels)], "y"),
        lambda f, labels: csv(f, [["", "0"], *enumerate(labels)], "y"),
    ],
)
def test_labels_in_a_second_file(tmp_path, write):
    found = trials(npy(tmp_path, TRIALS), write(tmp_path, LABELS))
    check(found)
    assert [trial.spans[0].repetition for trial in found] == REPETITIONS
    labels = write(tmp_path, ["rest"] * 50 + ["fist"] * 70)
    for path in (npy(tmp_path, TRIALS[0]), csv(tmp_path, TRIALS[0])):
        assert trials(path, labels)[0].spans == (Span(0, 50, "rest"), Span(50, 120, "fist"))
    with pytest.raises(MyopipeError, match="has 120 values, but it has 1 trial"):
        trials(npy(tmp_path, TRIALS[0, :100]), labels)


def test_one_hot_labels_and_a_file_that_holds_none(tmp_path):
    assert read_labels(npy(tmp_path, np.eye(3)[[2, 0, 1, 1]]), Options()).tolist() == [2, 0, 1, 1]
    with pytest.raises(MyopipeError, match="is not one list of labels"):
        read_labels(npy(tmp_path, TRIALS[0]), Options())


def test_a_file_for_each_channel(tmp_path):
    paths = {str(c + 1): csv(tmp_path, TRIALS[:, :, c], str(c)) for c in range(3)}
    found = examine_channels(paths, Options(200, axes="trial,sample"))
    check(found, labels=None)
    assert [channel.name for channel in found[0].channels] == ["ch1", "ch2", "ch3"]
    csv(tmp_path, TRIALS[:5, :, 2], "2")
    with pytest.raises(MyopipeError, match="differ in their number of trials"):
        examine_channels(paths, Options(200, axes="trial,sample"))
    timed = {
        n: csv(tmp_path, [["time", "value"], *zip(np.arange(120) / 500, TRIALS[0, :, c], strict=True)], n)
        for c, n in enumerate("abc")
    }
    [found] = examine_channels(timed, Options())
    check([found], TRIALS[:1], None)
    assert found.rate_hz == 500


def test_read_keeps_the_trials_apart(tmp_path):
    pieces = unbroken(read(mat(tmp_path, data=TRIALS, labels=LABELS, fs=2000)), "a", "1", "1")
    check(pieces)
    assert [piece.spans for piece in pieces] == [
        (Span(0, 120, *each),) for each in zip(LABELS, REPETITIONS, strict=True)
    ]


def test_sliding_windows_count_as_one_repetition(tmp_path):
    windows = np.array([trial[start : start + 60] for trial in TRIALS[:2] for start in range(0, 61, 20)])
    found = trials(npy(tmp_path, windows), axes="trial,sample,channel")
    assert [trial.fields["repetition"] for trial in found] == list("11112222")
    found = trials(npy(tmp_path, windows[[2, 7, 0, 4, 3, 5, 1, 6]]), axes="trial,sample,channel")
    assert [trial.fields["repetition"] for trial in found] == list("12121212")


@pytest.mark.parametrize(
    "content",
    [
        {"emg": {"frequency": 250, "data": TRIALS[0]}, "imu": {"frequency": 50, "data": [{"acc": [0, 0, 1]}] * 30}},
        {"samplingRate": "250 Hz", "channels": [{"name": n, "values": TRIALS[0, :, c]} for c, n in enumerate("abc")]},
        {"fs": 250, "a": TRIALS[0, :, 0], "b": TRIALS[0, :, 1], "c": TRIALS[0, :, 2]},
        [{"time": row / 250, "emg": sample} for row, sample in enumerate(TRIALS[0])],
        [{"time": row / 250, "a": a, "b": b, "c": c} for row, (a, b, c) in enumerate(TRIALS[0])],
        {"columns": ["time", "a", "b", "c"], "data": np.column_stack([np.arange(120) / 250, TRIALS[0]])},
        {n: dict(enumerate(v)) for n, v in zip(["time", *"abc"], [np.arange(120) / 250, *TRIALS[0].T], strict=True)},
    ],
)
def test_json_of_one_recording(tmp_path, content):
    found = read(as_json(tmp_path, content))
    check([found], TRIALS[:1], None)
    assert found.rate_hz == 250


def test_json_lines_in_utf16_with_a_dropout(tmp_path):
    records = [{"emg": None if row == 5 else sample} for row, sample in enumerate(TRIALS[0].tolist())]
    (tmp_path / "a.json").write_bytes("\r\n".join(map(json.dumps, records)).encode("utf-16"))
    [found] = trials(tmp_path / "a.json")
    np.testing.assert_array_equal(found.samples[6:], TRIALS[0, 6:])
    assert any("dropout" in note for note in found.notes)


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"axes": "trial,channel,sampel"}, "Did you mean sample"),
        ({"axes": "trial,channel"}, "one axis must be 'sample'"),
        ({"axes": "trial,sample"}, r"has the shape \(6, 120, 3\)"),
        ({"axes": "trial,sample*channel,channel"}, "give the size"),
        ({"axes": "trial,sample*channel=7,channel"}, "cannot be parted by 7"),
        ({"variables": "emg{repetition}"}, "matches none of: 'data'"),
        ({"variables": "{gesture}"}, "unknown field in custom.variables"),
        ({"axes": "trial,sample,channel", "subject_column": "who"}, "has no column 'who'"),
    ],
)
def test_settings_that_do_not_fit(tmp_path, options, problem):
    with pytest.raises(MyopipeError, match=f"a.mat: .*{problem}"):
        trials(mat(tmp_path, data=TRIALS), **options)


def test_limits_of_nesting_and_count(tmp_path, monkeypatch):
    nested = {"emg": TRIALS[0]}
    for _ in range(limits.NESTING + 1):
        nested = {"inner": nested}
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["/".join("a" * 40)] = TRIALS[0]
    (tmp_path / "b.json").write_text("[" * 10**5 + "]" * 10**5)
    for path in (mat(tmp_path, **nested), as_json(tmp_path, nested), tmp_path / "a.h5", tmp_path / "b.json"):
        with pytest.raises(MyopipeError, match="nested over the limit"):
            trials(path)
    monkeypatch.setattr(limits, "VARIABLES", 5)
    for path in (mat(tmp_path, data=cell(TRIALS)), npy(tmp_path, TRIALS)):
        with pytest.raises(MyopipeError, match="over the limit of 5 variables or trials"):
            trials(path, axes="trial,sample,channel")


def test_hdf5_links_are_not_followed(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["emg"] = TRIALS[1]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["group/data"], file["emg"] = TRIALS[0], h5py.ExternalLink(tmp_path / "other.h5", "emg")
        file["group/loop"] = file["group"]
    check(trials(tmp_path / "a.h5"), TRIALS[:1], None)
