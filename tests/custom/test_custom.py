import pickle
import zipfile

import numpy as np
import pytest
from own_folders import inspected

from myopipe import MyopipeError
from myopipe.cli.inspect import inspect
from myopipe.config.custom import CustomSettings
from myopipe.config.schema import DataSettings
from myopipe.datasets import DATASETS
from myopipe.datasets.custom.dataset import Custom
from myopipe.datasets.custom.path_pattern import PathPattern
from myopipe.recording import Span

EMG = np.random.default_rng(0).normal(size=(400, 2)).round(4)


def write(path, header="time,a,b", samples=EMG, rate_hz=1000, labels=None, times=None):
    times = np.arange(len(samples)) / rate_hz if times is None else times
    columns = [
        times,
        *samples.T,
        *([] if labels is None else [np.repeat(labels, len(samples) // len(labels))]),
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]))


def recordings(folder, pattern, **settings):
    dataset = Custom(folder, DataSettings(), CustomSettings(path=str(folder), pattern=pattern, **settings))
    paths = dataset.fetch()
    dataset.prepare(paths)
    dataset = pickle.loads(pickle.dumps(dataset))  # as on its way to a worker
    return {recording.name: recording for path in paths for recording in dataset.read(path)}


@pytest.mark.parametrize(
    ("pattern", "name", "fields"),
    [
        ("{subject}/{label}_{repetition}.csv", "Ann/hand_open_12.CSV", ("Ann", "hand_open", "12")),
        ("{subject}_{label}_{repetition}.csv", "s1_hand_open_2.csv", ("s1", "hand_open", "2")),
        ("{label}{repetition}.csv", "T-I12.csv", ("T-I", "12")),
        ("{label}{repetition}.csv", "HC-1.csv", ("HC", "1")),
        ("{subject}{session}/*", "ann12/x", ("ann", "12")),
        ("P{subject}{session}/*", "P12b/x", ("12", "b")),
        ("{subject}{label}.txt", "11gait.txt", ("11", "gait")),
        (r"**/sub-{subject}\sub-{subject}_*.edf", "a/b/sub-01/sub-01_x.edf", ("01",)),
        ("{subject}/{subject}.csv", "a/b.csv", None),
        ("*.csv", "a/b.csv", None),
    ],
)
def test_patterns(pattern, name, fields):
    found = PathPattern(pattern).match(name)
    assert (found and tuple(found.values())) == fields


def test_labels_from_paths_in_an_untidy_folder(tmp_path, capsys):
    for name in (
        "S1/fist_1.csv",
        "S1/Fist _2.CSV",
        "S2/fist_1.csv",
        "S2/=1+1_1.csv",
        "S2/mvc_1.csv",
        "stray.csv",
    ):
        write(tmp_path / name)
    for junk in (".DS_Store", "S1/._fist_1.csv", "__MACOSX/fist_1.csv", "S1/README_1.csv"):
        write(tmp_path / junk, "junk")
    found = recordings(tmp_path, "{subject}/{label}_{repetition}.csv", ignore_labels=["MVC"])
    assert {name: (r.subject, r.session, *r.spans[0]) for name, r in found.items()} == {
        "S1/fist_1.csv": ("S1", "1", 0, 400, "fist", "1"),
        "S1/Fist _2.CSV": ("S1", "1", 0, 400, "fist", "2"),
        "S2/fist_1.csv": ("S2", "1", 0, 400, "fist", "1"),
        "S2/=1+1_1.csv": ("S2", "1", 0, 400, "=1+1", "1"),
    }
    assert "1 file(s) do not match custom.pattern and are left out: 'stray.csv'" in capsys.readouterr().err


def test_each_file_of_a_label_is_a_repetition(tmp_path):
    for name in ("fist/monday.csv", "fist/tuesday.csv", "rest/monday.csv"):
        write(tmp_path / name)
    assert [r.spans[0].repetition for r in recordings(tmp_path, "{label}/*.csv").values()] == ["1", "2", "1"]


def test_runs_in_a_column_are_repetitions_and_spellings_agree(tmp_path):
    write(tmp_path / "ann/a.csv", "time,a,b,cue", labels=["Fist", "-1", "Fist", "2"])
    write(tmp_path / "bob/a.csv", "time,a,b,cue", labels=["FIST ", "2.0"])
    write(tmp_path / "bob/b.csv", "time,a,b,cue", labels=["Fist"])
    found = recordings(tmp_path, "{subject}/*.csv", label_column="Cue", ignore_labels=[-1])
    assert [[span[2:] for span in recording.spans] for recording in found.values()] == [
        [("Fist", "1"), ("Fist", "2"), ("2", "1")],
        [("Fist", "bob/a.csv:1"), ("2", "bob/a.csv:1")],
        [("Fist", "bob/b.csv:1")],
    ]


def test_event_tables_and_a_split_at_a_long_dropout(tmp_path):
    write(tmp_path / "sub-1_emg.csv", times=np.r_[0:200, 300:500] / 1000)
    events = tmp_path / "sub-1_events.tsv"
    events.write_text("onset\tduration\ttrial_type\n0.1\t0.3\t../x\n0.05\tn/a\tbeep\n0.4\t0.2\t../x\n")
    found = recordings(tmp_path, "sub-{subject}_*")
    assert {name: recording.spans for name, recording in found.items()} == {
        "sub-1_emg.csv#1": (Span(100, 200, "../x", "1"),),
        "sub-1_emg.csv#2": (Span(0, 100, "../x", "1"), Span(100, 200, "../x", "2")),
    }
    np.testing.assert_array_equal(np.concatenate([r.samples for r in found.values()]), EMG)
    for rows, message in {
        "0,0.3,a\n0.1,0.3,b": "begins before 'a' ends",
        "0,100,a\n100,100,b": "in seconds",
        "0,0.1,a\n0.1,0.1,a\nsoon,0.1,b": "line 4",
    }.items():
        events.write_text(f"onset,duration,label\n{rows}")
        with pytest.raises(MyopipeError, match=f"events.tsv: .*{message}"):
            recordings(tmp_path, "sub-{subject}_*")


def test_channels_units_and_rates_are_matched(tmp_path):
    def waves(rate_hz):
        return np.sin(np.outer(np.arange(rate_hz // 2) / rate_hz, [60, 100]))

    write(tmp_path / "a.csv", "time,left (mV),right (mV)", waves(1000))
    write(tmp_path / "b.csv", "time,RIGHT [uV], Left [uV]", 1000 * waves(2000)[:, ::-1], 2000)
    first, second = recordings(tmp_path, "{label}.csv").values()
    assert (second.rate_hz, second.channels) == (1000, first.channels)
    np.testing.assert_allclose(second.samples[20:-20], first.samples[20:-20], atol=2e-3)


def test_channels_picked_by_number_may_be_named_differently(tmp_path):
    write(tmp_path / "a.csv", "time,RF,BF")
    write(tmp_path / "b.csv", "time,Recto,Biceps")
    with pytest.raises(MyopipeError, match="by column number"):
        recordings(tmp_path, "{label}.csv")
    assert "by column number" in inspected(tmp_path)["problem"]
    found = recordings(tmp_path, "{label}.csv", channels=[3, 2])["b.csv"]
    assert [channel.name for channel in found.channels] == ["BF", "RF"]
    np.testing.assert_array_equal(found.samples, EMG[:, ::-1])


def test_auxiliary_channels_are_used_only_when_asked_for(tmp_path):
    write(tmp_path / "a.csv", "time,a,knee (deg)")
    assert len(recordings(tmp_path, "{label}.csv")["a.csv"].channels) == 1
    assert recordings(tmp_path, "{label}.csv", aux_channels="knee")["a.csv"].channels[1].kind == "aux"


def test_an_unreadable_file_stops_the_run_unless_it_may_be_skipped(tmp_path):
    (tmp_path / "a.csv").write_text("time,a,b\n0,1,2\n0.001,oops,2\n0.002,1,2\n0.003,1,2")
    write(tmp_path / "b.csv")
    with pytest.raises(MyopipeError, match=r"a.csv: line 3.*skip_unreadable"):
        recordings(tmp_path, "{label}.csv")
    facts = inspected(tmp_path, pattern="{label}.csv")
    assert facts["labels"] == {"b": 0.4}
    assert "a.csv: line 3" in facts["unreadable"][0]


def test_a_pattern_that_matches_nothing_shows_what_is_there(tmp_path):
    write(tmp_path / "S1/fist_1.csv")
    write(tmp_path / "S1/rest_1.csv")
    with pytest.raises(MyopipeError, match=r"S1/fist_1.csv.*myopipe inspect"):
        recordings(tmp_path, "{label}.txt")


def test_inspect_prints_and_draws_labels_as_text(tmp_path, capsys):
    labels = ["<b>", "[red]x", r"$\nope$", "pinza índice"]
    write(tmp_path / "data/ann/a.csv", "time,$a^$,b,label", rate_hz=100, labels=labels * 2)
    inspect(tmp_path / "data", plot=tmp_path / "plot.png")
    printed = capsys.readouterr().out
    assert all(label in printed for label in labels)
    assert "dvc exp run -S dataset=custom -S custom.path=" in printed
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "archive", "pattern", "rate_hz"),
    [
        ("physical_action", "physical_action.zip", "sub{subject}/*/txt/{label}.txt", 1000),
        ("fingers10", "EMG-S1.zip", "EMG-S{subject}/{label}{repetition}.csv", 4000),
    ],
)
def test_published_data_reads_as_it_does_built_in(mirror, tmp_path, name, archive, pattern, rate_hz):
    with zipfile.ZipFile(mirror / name / archive) as packed:
        packed.extractall(tmp_path, packed.namelist()[::3])
    built_in = DATASETS[name](tmp_path, DataSettings(), CustomSettings())
    found = recordings(tmp_path, pattern, rate_hz=rate_hz)
    assert len(found) == len([path for path in tmp_path.rglob("*") if path.is_file()])
    for path, own in found.items():
        (expected,) = built_in.read(tmp_path / path)
        np.testing.assert_array_equal(own.samples.astype(expected.samples.dtype), expected.samples)
        assert (own.rate_hz, int(own.subject)) == (expected.rate_hz, int(expected.subject))
        assert {channel.kind for channel in own.channels} == {"emg"}
        assert own.spans == tuple(span._replace(repetition=span.repetition or "1") for span in expected.spans)
