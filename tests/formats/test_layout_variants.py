"""The known layouts with other names, orders and nesting. Each is read rightly, or one of its answers is right."""

import numpy as np
import pandas as pd
import pytest
from layout_files import RANDOM, answers, as_json, cell, check, csv, mat, mat73, trials

from myopipe.errors import MyopipeError, Question
from myopipe.formats import glance
from myopipe.formats.table import Options

T = (RANDOM.normal(size=(12, 60, 2)) * [5, 14]).round(2)  # (trials, samples, channels)
CLASSES = ["HC", "WF", "zq"]  # which no list of movements holds
WORDS, CODES = CLASSES * 4, [1, 2, 3] * 4
NUMBERS = list(map(str, CODES))
ONE = T[:, :, :1]
ROWS, OF_CLASS = T[:, :, 0], {name: T[place::3] for place, name in enumerate(CLASSES)}

VARIABLES = {
    "nested stack": ({"d": {"epochs": T.transpose(2, 0, 1), "movement": WORDS}}, T, WORDS),
    "labels of another name": ({"X": T, "cue": CODES}, T, NUMBERS),
    "cells": ({"EMG": cell([t.T for t in T]), "gestures": cell(WORDS)}, T, WORDS),
    "cells of pairs": ({"data": cell([x for pair in zip(T, WORDS, strict=True) for x in pair], (12, 2))}, T, WORDS),
    "cells of stacks": ({"data": cell(list(OF_CLASS.values()))}, T, NUMBERS),
    "FieldTrip": ({"d": {"trial": cell([t.T for t in T]), "label": cell("ab"), "trialinfo": CODES}}, T, NUMBERS),
    "variable for each class": (dict(zip(CLASSES, T, strict=False)), T[:3], CLASSES),
    "struct for each class": ({name: {"emg": T[i]} for i, name in enumerate(CLASSES)}, T[:3], CLASSES),
    "rows for each class": ({name: each[:, :, 0] for name, each in OF_CLASS.items()}, ONE, WORDS),
    "G1T1": ({f"G{CODES[i]}T{i // 3}": t for i, t in enumerate(T)}, T, NUMBERS),
    "class and emg": ({f"{n}_emg{c}": x[:, :, c] for n, x in OF_CLASS.items() for c in range(2)}, T, WORDS),
    "class and muscle": (
        {f"{n}_{m}": x[:, :, c] for n, x in OF_CLASS.items() for c, m in enumerate(["biceps", "triceps"])},
        T,
        WORDS,
    ),
    "vectors": ({f"{n}_ch{c}": T[i, :, c] for i, n in enumerate(CLASSES) for c in range(2)}, T[:3], CLASSES),
    "rows for each muscle": ({"biceps": ROWS, "triceps": T[:, :, 1], "labels": CODES}, T, NUMBERS),
    "label last": ({"train": np.column_stack([ROWS, CODES])}, ONE, NUMBERS),
    "label first": ({"train": np.column_stack([CODES, ROWS])[:6]}, ONE[:6], NUMBERS),
    "Xtrain": ({"Xtrain": T[:9], "ytrain": CODES[:9], "Xtest": T[9:], "ytest": CODES[9:]}, T, NUMBERS),
    "train_data": ({"train_data": T[:11], "train_labels": CODES[:11]}, T[:11], NUMBERS),
    "two subjects": ({f"S{k}": {"X": T[k::2], "y": CODES[k::2]} for k in range(2)}, T, NUMBERS),
    "stack beside its table": (
        {"M": ROWS.reshape(4, 3, 60).transpose(1, 2, 0), "part": np.column_stack([CODES, ROWS])[:8]},
        ONE,
        NUMBERS,
    ),
}


def reads_rightly(path, expected, labels, **options):
    """Whether some answers lead to the right trials. A wrong reading that needed no answer fails at once."""
    try:
        found = trials(path, **options)
    except Question as question:
        return any(reads_rightly(path, expected, labels, **options | a.settings) for a in question.answers)
    if labels and not found[0].spans and found[0].likely_label_columns:
        found = trials(path, **options, label_column=found[0].likely_label_columns[0])
    try:
        check(found, expected, labels)
    except (AssertionError, ValueError):
        if not options:
            raise
        return False
    return True


@pytest.mark.parametrize("write", [mat, mat73])
@pytest.mark.parametrize(("variables", "expected", "labels"), VARIABLES.values(), ids=VARIABLES)
def test_variables(tmp_path, write, variables, expected, labels):
    assert reads_rightly(write(tmp_path, **variables), expected, labels)


def parquet(folder, **columns):
    pd.DataFrame(columns).to_parquet(folder / "a.parquet")
    return folder / "a.parquet"


def labelled(rows):
    return [[*row, label] for row, label in zip(rows, WORDS, strict=True)]


FILES = {
    "headed rows": (lambda f: csv(f, [[*(f"emg_{i}" for i in range(60)), "class"], *labelled(ROWS)]), ONE, WORDS),
    "a row of channel after channel": (lambda f: csv(f, labelled(t.T.ravel() for t in T)), T, WORDS),
    "a row of sample after sample": (lambda f: csv(f, labelled(t.ravel() for t in T)), T, WORDS),
    "lists in Parquet": (lambda f: parquet(f, emg=T.tolist(), label=WORDS), T, WORDS),
    "muscles in JSON": (
        lambda f: as_json(f, [{"label": n, "flex": t[:, 0], "ext": t[:, 1]} for t, n in zip(T, WORDS, strict=True)]),
        T,
        WORDS,
    ),
    "records in JSON": (
        lambda f: as_json(
            f, [{"label": n, "rows": [{"a": a, "b": b} for a, b in t]} for t, n in zip(T, WORDS, strict=True)]
        ),
        T,
        WORDS,
    ),
    "packets in JSON": (
        lambda f: as_json(f, [{"timestamp": 25 * i, "emg": part} for i, part in enumerate(np.split(T[0], 12))]),
        T[:1],
        None,
    ),
}


@pytest.mark.parametrize(("write", "expected", "labels"), FILES.values(), ids=FILES)
def test_tables_and_json(tmp_path, write, expected, labels):
    assert reads_rightly(write(tmp_path), expected, labels)


@pytest.mark.parametrize("order", [0, 1])
def test_a_row_for_each_value_with_its_channel(tmp_path, order):
    rows = [[row / 200, "ab"[channel], value] for (row, channel), value in np.ndenumerate(T[0])]
    path = csv(tmp_path, [["time", "channel", "value"], *sorted(rows, key=lambda row: row[order])])
    check(trials(path), T[:1], None)
    assert [channel.name for channel in glance(path, Options()).channels] == ["a", "b"]


@pytest.mark.parametrize(
    ("names", "beside"),
    [
        (["left", "right"], {}),
        (["emg1", "emg2", "emg3"], {}),
        (["VL", "VM", "RF"], {"label": np.repeat([1, 2], 30)}),
    ],
)
def test_the_devices_of_one_recording_stay_side_by_side(tmp_path, names, beside):
    [found] = trials(mat(tmp_path, **dict(zip(names, T, strict=False)), **beside))
    np.testing.assert_array_equal(found.samples, np.hstack(T[: len(names)]))


def test_none_reads_all_variables_as_one_recording(tmp_path):
    path = mat(tmp_path, VL=T[0], VM=T[1], RF=T[2])
    assert {"variables": "none"} in answers(path)
    check(trials(path, variables="none"), [np.hstack(T[:3])], None)


def test_cells_beside_a_recording_do_not_change_its_channels_names(tmp_path):
    [found] = trials(mat(tmp_path, s={"emg": T[0], "notes": cell([[1, 2], "a"]), "more": cell([[1, 2], "b"])}))
    assert [channel.name for channel in found.channels] == ["emg 1", "emg 2"]


def test_a_few_short_rows_pass_for_channels_with_a_note(tmp_path):
    [found] = trials(mat(tmp_path, data=ROWS[:6]))
    assert "if they are trials" in found.notes[0]


def test_labels_that_outnumber_the_values_of_a_trial_are_not_the_signal(tmp_path):
    short = RANDOM.normal(size=(30, 10, 2))
    check(trials(mat(tmp_path, data=cell(short), labels=[1, 2] * 15)), short, ["1", "2"] * 15)


def test_a_word_among_the_samples_of_json_never_loses_the_trial(tmp_path):
    content = [{"label": label, "emg": trial[:40].tolist()} for label, trial in zip(CLASSES, T, strict=False)]
    content[0]["emg"][5][0] = "n/a"
    found = trials(as_json(tmp_path, content))
    assert len(found) == 3
    assert any("dropout" in note for note in found[0].notes)
    content[0]["emg"][5][0] = "oops"
    with pytest.raises(MyopipeError, match="hold text"):
        trials(as_json(tmp_path, content))
