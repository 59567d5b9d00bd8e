import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner
from workspaces import FORMAT_1, LABELS, movement, own_data, run_stages, write_csv

from myopipe import MyopipeError, load_model
from myopipe.cli import app

ORDER = [0, 1, 2] * 4
STRONGER = np.concatenate([movement(code, 1, [seed, code], gains=3) for seed, code in enumerate(ORDER)])


@pytest.fixture(scope="module")
def folder(recordings, tmp_path_factory):
    return run_stages(tmp_path_factory.mktemp("ring"), own_data(recordings) | {"data.rings": 1}).models / "final"


@pytest.fixture(scope="module")
def model(folder):
    return load_model(folder)


@settings(max_examples=8)
@given(cuts=st.lists(st.integers(0, len(STRONGER)), max_size=20))
def test_a_stream_adapts_as_predict_does_however_it_is_cut(model, cuts):
    stream, whole = model.stream(online=True, vote=2), model.predict(STRONGER, online=True, vote=2)
    streamed = pd.concat([stream.push(chunk) for chunk in np.split(STRONGER, sorted(cuts))], ignore_index=True)
    pd.testing.assert_frame_equal(streamed, whole, atol=1e-4)
    assert stream.adaptation == whole.attrs["adaptation"] != model.stream(online=True).adaptation


def test_a_saved_state_goes_on_where_it_was(model, tmp_path):
    state, unbroken = tmp_path / "state.npz", model.stream(online=True)
    unbroken.push(STRONGER)
    model.predict(STRONGER, online=True, state=state)
    resumed = model.stream(online=True, state=state)
    assert resumed.adaptation == unbroken.adaptation
    more = np.concatenate([np.full((100, 3), np.nan), movement(1, 3, 99, gains=3)])
    ours, theirs = resumed.push(more), unbroken.push(more)
    np.testing.assert_allclose(ours["confidence"], theirs["confidence"], atol=1e-6)
    assert list(ours["predicted"]) == list(theirs["predicted"]) and set(ours["predicted"]) <= set(LABELS)


def test_the_commands_show_and_keep_the_state(folder, tmp_path):
    path, state = write_csv(tmp_path / "x.csv", STRONGER), tmp_path / "state.npz"
    predicted = CliRunner().invoke(app, ["predict", str(folder), str(path), "--online"], catch_exceptions=False)
    arguments = ["stream", str(folder), "--online", "--state", str(state)]
    streamed = CliRunner().invoke(app, arguments, input=path.read_bytes(), catch_exceptions=False)
    assert streamed.stdout == predicted.stdout
    found = load_model(folder).stream(online=True, state=state).adaptation
    assert found in predicted.stderr and found in streamed.stderr


def test_another_file_is_neither_resumed_nor_overwritten(model, trained, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    load_model(trained.models / "final").stream(online=True).save_state(tmp_path / "other.npz")
    for name, expected in (("notes.txt", "no state of online"), ("other.npz", "another model")):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(MyopipeError, match=expected):
            model.stream(online=True, state=tmp_path / name)
        with pytest.raises(MyopipeError, match=expected):
            model.stream(online=True).save_state(tmp_path / name)
        assert (tmp_path / name).read_bytes() == before
    with pytest.raises(MyopipeError, match="Add --online"):
        model.predict(STRONGER, state=tmp_path / "new.npz")


def test_a_model_without_a_reference_says_so():
    with pytest.raises(MyopipeError, match="Train it again"):
        load_model(FORMAT_1 / "lda").predict(STRONGER, online=True)
