"""Files written by ezc3d and edfio, then changed as other programs write them."""

import numpy as np
import pytest

from myopipe import MyopipeError, read
from myopipe.recording import Channel, Span

ezc3d, edfio = pytest.importorskip("ezc3d"), pytest.importorskip("edfio")
RANDOM = np.random.default_rng(0)


def c3d(path, signals, names, **groups):
    content = ezc3d.c3d()
    content["parameters"]["POINT"]["RATE"]["value"] = content["parameters"]["ANALOG"]["RATE"]["value"] = [1000]
    content["parameters"]["ANALOG"]["LABELS"]["value"] = names
    content["data"]["points"] = np.zeros((4, 0, len(signals)))
    content["data"]["analogs"] = signals.T[None]
    for group, parameters in groups.items():
        for name, value in parameters.items():
            content.add_parameter(group, name, np.array(value, float))
            content["parameters"][group][name] |= {"type": ezc3d.ezc3d.INT, "value": np.array(value)}
    content.write(str(path))
    return path


def test_c3d_with_more_than_255_channels(tmp_path):
    signals, names = RANDOM.normal(size=(20, 300)), [f"EMG {number}" for number in range(300)]
    found = read(c3d(tmp_path / "a.c3d", signals, names))
    assert [channel.name for channel in found.channels] == names
    np.testing.assert_allclose(found.samples, signals, atol=1e-6)


@pytest.mark.parametrize("counted", [False, True])
def test_c3d_with_more_than_65535_frames(tmp_path, counted):
    signals = RANDOM.normal(size=(66_001, 1))
    trial = {"TRIAL": {"ACTUAL_START_FIELD": [1, 0], "ACTUAL_END_FIELD": [66_001 - 2**16, 1]}} if counted else {}
    found = read(c3d(tmp_path / "a.c3d", signals, ["EMG"], **trial))
    np.testing.assert_allclose(found.samples, signals, atol=1e-6)
    assert not found.notes


def test_c3d_force_plates_are_told_by_their_group_whatever_their_names(tmp_path):
    plate = {"USED": [1], "TYPE": [2], "CHANNEL": [[2], [3], [4], [5], [6], [7], [1], [1]]}
    names = [f"Pin {number}" for number in range(8)]
    found = read(c3d(tmp_path / "a.c3d", RANDOM.normal(size=(50, 8)), names, FORCE_PLATFORM=plate))
    assert [channel.name for channel in found.channels if channel.kind == "emg"] == ["Pin 0", "Pin 7"]


def edf(path, annotations, changes=()):
    signal = edfio.EdfSignal(RANDOM.normal(size=400), 200, label="bXXceps YY", physical_dimension="ZZV")
    content = edfio.Edf([signal], annotations=[edfio.EdfAnnotation(*each) for each in annotations]).to_bytes()
    for old, new in changes:
        content = content.replace(old, new, 1)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_edf_in_either_encoding(tmp_path, encoding):
    fields = [(b"bXXceps YY", "bíceps à"), (b"ZZV", "µV"), (b"puXXo", "puño")]
    changes = [(old, new.encode(encoding).ljust(len(old))) for old, new in fields]
    found = read(edf(tmp_path / "a.edf", [(1.25, 0.5, "puXXo"), (0.25, 0.5, "öffnen")], changes))
    assert found.channels == (Channel("bíceps à", "emg", "µV"),)
    assert found.events == ((0.25, 0.5, "öffnen"), (1.25, 0.5, "puño"))


def test_edf_annotations_without_a_duration_are_noted_and_can_be_labels(tmp_path):
    path = edf(tmp_path / "a.edf", [(0.5, None, "fist"), (1.5, 0, "rest")])
    assert "2 marker(s) without a duration ('fist', 'rest')" in read(path).notes[0]
    assert read(path, label_column="marker").spans == (Span(100, 300, "fist"), Span(300, 400, "rest"))


def test_edf_with_pauses_is_refused_unless_its_records_follow_each_other(tmp_path):
    may_pause = (b"EDF+C", b"EDF+D")
    assert len(read(edf(tmp_path / "a.edf", [(0, 1, "fist")], [may_pause])).samples) == 400
    with pytest.raises(MyopipeError, match="with pauses"):
        read(edf(tmp_path / "a.edf", [(0, 1, "fist")], [may_pause, (b"+1\x14\x14", b"+5\x14\x14")]))
