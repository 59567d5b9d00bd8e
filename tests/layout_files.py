"""Writers of small files of trials, and checks of what is read back."""

import json
from itertools import count

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from myopipe.errors import Question
from myopipe.formats import examine_all
from myopipe.formats.table import Options

RANDOM = np.random.default_rng(0)
TRIALS = (RANDOM.normal(size=(6, 120, 3)) * [1, 3, 9]).round(3)  # (trials, samples, channels)
LABELS = ["fist", "open"] * 3
REPETITIONS = list("112233")


def cell(items, shape=-1):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array.reshape(shape)


def mat(folder, name="a", **variables):
    savemat(folder / f"{name}.mat", variables)
    return folder / f"{name}.mat"


def npy(folder, array, name="a"):
    np.save(folder / f"{name}.npy", array)
    return folder / f"{name}.npy"


def csv(folder, rows, name="a"):
    (folder / f"{name}.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return folder / f"{name}.csv"


def as_json(folder, content):
    (folder / "a.json").write_text(json.dumps(content, default=np.ndarray.tolist))
    return folder / "a.json"


def trials(path, label_file=None, **options):
    return examine_all(path, Options(rate_hz=200, **options), label_file)


def answers(path, **options):
    with pytest.raises(Question) as asked:
        trials(path, **options)
    return [dict(answer.settings) for answer in asked.value.answers]


def check(found, expected=TRIALS, labels=LABELS):
    """In any order."""
    assert len(found) == len(expected)
    for index, samples in enumerate(expected):
        [trial] = [trial for trial in found if np.array_equal(trial.samples, samples)]
        assert [span.label for span in trial.spans] == ([labels[index]] if labels else [])
        assert {channel.kind for channel in trial.channels} == {"emg"}


def mat73(folder, **variables):
    """As MATLAB stores version 7.3: axes reversed, text as numbers, and cells as references."""
    numbers = count()

    def put(path, value):
        if isinstance(value, dict):
            for name, member in value.items():
                put(f"{path}/{name}", member)
            return file[path]
        array, kind = np.atleast_2d(value), "double"
        if array.dtype.kind == "U":
            width = max(map(len, array.flat))
            array, kind = np.array([[ord(c) for c in text.ljust(width)] for text in array.flat], "u2"), "char"
        elif array.dtype == object:
            references = [put(f"#refs#/{next(numbers)}", item).ref for item in array.flat]
            array, kind = np.array(references, h5py.ref_dtype).reshape(array.shape), "cell"
        file.create_dataset(path, data=array.T).attrs["MATLAB_class"] = np.bytes_(kind)
        return file[path]

    with h5py.File(folder / "a.mat", "w", userblock_size=512) as file:
        put("/", variables)
    with (folder / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return folder / "a.mat"
