"""Files written by each format's library, or byte by byte here. Those that are real say so."""

import pickle
import struct
import sys
import wave
from pathlib import Path

import h5py
import numpy as np
import pytest
from layout_files import mat, mat73

from myopipe import MyopipeError, read
from myopipe.errors import Question
from myopipe.formats import FORMATS, examine, examine_all, limits
from myopipe.formats.companions import header_of
from myopipe.formats.table import Options
from myopipe.recording import Channel, Span

EMG = np.random.default_rng(0).integers(-2000, 2000, (1000, 2))


def brainvision(folder, events=None):
    pytest.importorskip("mne")
    pytest.importorskip("pybv").write_brainvision(
        data=EMG.T * 1e-6, sfreq=1000, ch_names=["a", "b"], fname_base="trial", folder_out=folder, events=events
    )
    return folder / "trial.vhdr"


def wav(folder, width=2):
    with wave.open(str(folder / "trial.wav"), "wb") as file:
        file.setparams((2, width, 1000, 0, "NONE", ""))
        file.writeframes(b"".join(int(value).to_bytes(width, "little", signed=True) for value in EMG.flat))
    return folder / "trial.wav"


def tdms(folder, groups=("Untitled",)):
    nptdms = pytest.importorskip("nptdms")
    about = {"wf_increment": 0.001, "unit_string": "Volts"}
    with nptdms.TdmsWriter(str(folder / "trial.tdms"), index_file=True) as writer:
        for group in groups:
            for half in np.split(EMG.astype(float), 2):
                channels = zip("ab", half.T.copy(), strict=True)
                writer.write_segment([nptdms.ChannelObject(group, name, values, about) for name, values in channels])
    return folder / "trial.tdms"


def acq(folder):
    """Version 3.7 for Windows (revision 38), with only the fields that bioread needs."""
    pytest.importorskip("bioread")
    graph = struct.pack("<hiihhhd", 0, 38, 1894, 2, 0, 0, 1.0).ljust(1894, b"\0")
    channels = b"".join(
        struct.pack("<ih40s4xhdd20sidd", 252, number, name, 0, 0, 1, b"mV", 1000, 0.5, 0).ljust(250, b"\0") + b"\1\0"
        for number, name in enumerate([b"a", b"b"])
    )
    types = struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * 2
    texts = {0: b"Segment 1", 200: b"fist", 700: b"rest"}
    markers = b"".join(struct.pack("<i3hh", row, 0, 0, 0, len(text)) + text + b"\0" for row, text in texts.items())
    markers = struct.pack("<ii", len(markers), len(texts)) + markers
    (folder / "trial.acq").write_bytes(graph + channels + types + (2 * EMG).astype("<i2").tobytes() + markers)
    return folder / "trial.acq"


def chunk(tag, number, content):
    return struct.pack("<BIHI", 4, len(content) + 6, tag, number) + content


def stream(number, name, kind, stamps, rows, rate_hz=1000, desc=""):
    is_text = isinstance(rows[0][0], str)
    info = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(rows[0])}</channel_count>"
        f"<nominal_srate>{0 if is_text else rate_hz}</nominal_srate>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format><desc>{desc}</desc></info>"
    )
    values = (bytes([1, len(row[0])]) + row[0].encode() if is_text else np.array(row, "<f4").tobytes() for row in rows)
    samples = b"".join(struct.pack("<Bd", 8, stamp) + row for stamp, row in zip(stamps, values, strict=True))
    return chunk(2, number, info.encode()) + chunk(3, number, struct.pack("<BI", 4, len(rows)) + samples)


STAMPS = 5000 + np.arange(1000) / 1000
NAMED = "".join(f"<channel><label>{name}</label><unit>microvolts</unit></channel>" for name in "ab")


def xdf(folder, *streams):
    pytest.importorskip("pyxdf")
    streams = streams or [stream(1, "band", "EMG", STAMPS, EMG, desc=f"<channels>{NAMED}</channels>")]
    (folder / "trial.xdf").write_bytes(b"XDF:" + b"".join(streams))
    return folder / "trial.xdf"


WRITERS = {brainvision: "µV", wav: "counts", tdms: "V", acq: "mV", xdf: "µV"}


@pytest.mark.parametrize("write", WRITERS)
def test_each_gives_its_samples_rate_and_unit(tmp_path, write):
    signals = read(write(tmp_path))
    np.testing.assert_allclose(signals.samples, EMG, atol=1e-3)
    assert signals.rate_hz == 1000
    names = ["column 1", "column 2"] if write is wav else "ab"
    assert signals.channels == tuple(Channel(name, "emg", WRITERS[write]) for name in names)


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize(("limit", "value"), [("VALUES", 900), ("COLUMNS", 1)])
def test_each_is_refused_by_the_limits_before_it_is_assembled(tmp_path, monkeypatch, write, limit, value):
    path = write(tmp_path)
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(MyopipeError, match="over the limit"):
        FORMATS[path.suffix](path, Options())


@pytest.mark.parametrize("write", WRITERS)
def test_damage_gives_an_error_or_a_reading_and_never_a_traceback(tmp_path, write, capsys, caplog):
    path = write(tmp_path)
    whole, random = path.read_bytes(), np.random.default_rng(0)
    for trial in range(20):
        damaged = bytearray(whole[: random.integers(len(whole))] if trial % 2 else whole)
        for place in random.integers(0, 400, 3 * (trial % 2 == 0)):
            damaged[place] = random.integers(256)
        path.write_bytes(damaged)
        try:
            assert len(read(path, rate_hz=1000).samples)
        except MyopipeError as error:
            assert path.name in str(error)
    assert not capsys.readouterr().err
    assert not caplog.records  # a library's own handler may hold the stderr of an earlier test


def test_24_bits_keep_their_counts(tmp_path):
    np.testing.assert_array_equal(read(wav(tmp_path, width=3)).samples, EMG)


def test_markers_are_offered_as_labels_and_not_taken_unasked(tmp_path):
    path = acq(tmp_path)
    unasked = read(path)
    assert (unasked.spans, unasked.likely_label_columns) == ((), ("marker",))
    assert read(path, label_column="marker").spans == (Span(200, 700, "fist"), Span(700, 1000, "rest"))


def test_brainvision_markers_with_and_without_a_duration_from_any_of_its_files(tmp_path):
    marks = [(100, 1, "fist start"), (400, 1, "fist end"), (500, 250, "pinch")]
    events = [{"onset": at, "duration": long, "description": text, "type": "Comment"} for at, long, text in marks]
    header = brainvision(tmp_path, events)
    for suffix in (".vhdr", ".eeg", ".vmrk"):
        signals = read(header.with_suffix(suffix), label_column="marker")
        assert (signals.spans, signals.events) == ((Span(100, 400, "fist"),), ((0.5, 0.25, "pinch"),))
    assert [header_of(path) for path in sorted(tmp_path.iterdir())] == [header, None, header]


def test_renamed_brainvision_files_are_read_with_a_note(tmp_path):
    brainvision(tmp_path)
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("renamed"))
    signals = read(tmp_path / "renamed.vhdr")
    assert len(signals.samples) == 1000
    assert "the header names 'trial.eeg'" in signals.notes[0]


@pytest.mark.parametrize("name", ["../outside.eeg", "{folder}/outside.eeg", "..\\outside.eeg"])
def test_a_header_opens_nothing_outside_its_folder(tmp_path, name):
    header = brainvision(tmp_path / "inner")
    header.with_suffix(".eeg").rename(tmp_path / "outside.eeg")
    text = header.read_text(encoding="utf-8").replace("trial.eeg", name.format(folder=tmp_path))
    header.write_text(text, encoding="utf-8")
    with pytest.raises(MyopipeError, match="not a file of its own folder"):
        read(header)


def test_xdf_takes_the_emg_stream_and_keeps_markers_on_their_samples_through_drift_and_a_dropout(tmp_path):
    stamps = 5000 + np.delete(np.arange(1200), np.s_[300:500]) * 1.005e-3
    path = xdf(
        tmp_path,
        stream(1, "cap", "EEG", STAMPS, np.tile(EMG, 4)),
        stream(2, "band", "EMG", stamps, EMG),
        stream(3, "cues", "Markers", stamps[[100, 800]], [["fist"], ["rest"]]),
    )
    signals = read(path, label_column="marker")
    assert np.isnan(signals.samples[300:500]).all()
    np.testing.assert_array_equal(signals.samples[500:], EMG[300:])
    assert signals.spans == (Span(100, 1000, "fist"), Span(1000, 1200, "rest"))
    assert "read the stream 'band', and left out 'cap'" in signals.notes


def test_xdf_asks_which_of_two_armbands(tmp_path):
    path = xdf(tmp_path, stream(1, "left", "EMG", STAMPS, EMG), stream(2, "right", "EMG", STAMPS, -EMG))
    with pytest.raises(Question, match="'left', 'right'") as asked:
        read(path)
    np.testing.assert_array_equal(examine(path, Options(**asked.value.answers[1].settings)).samples, -EMG)


def test_xdf_with_a_false_count_or_a_deep_header(tmp_path):
    emg = stream(1, "band", "EMG", STAMPS, EMG)
    signals = read(xdf(tmp_path, emg, chunk(3, 1, struct.pack("<BI", 4, 2**31))))
    assert signals.notes == ("it is cut off or damaged; its last 16 bytes were left out",)
    with pytest.raises(MyopipeError, match="nested over the limit"):
        read(xdf(tmp_path, stream(1, "band", "EMG", STAMPS, EMG, desc="<a>" * 40 + "</a>" * 40)))


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.HPF", b"\0\1", "Delsys EMGworks recording.*Export it as CSV"),
        ("a.otb+", b"\0\1", "OT Bioelettronica"),
        ("a.eeg", b"\0\1", "without its header"),
        ("a.pkl", pickle.dumps([1.0], 0), "pickle"),
        ("a.dat", pickle.dumps([1.0]), "pickle"),
    ],
)
def test_a_known_format_that_is_not_read_is_refused_by_name(tmp_path, name, content, expected):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(MyopipeError, match=expected):
        read(tmp_path / name)


@pytest.mark.parametrize(
    ("write", "package"), [(brainvision, "mne"), (tdms, "nptdms"), (acq, "bioread"), (xdf, "pyxdf")]
)
def test_a_missing_extra_says_what_to_install(tmp_path, monkeypatch, write, package):
    path = write(tmp_path)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(MyopipeError, match=rf'needs the package {package}.*pip install "\.\[formats\]"'):
        read(path)


def test_each_group_of_a_tdms_file_is_a_trial(tmp_path):
    found = examine_all(tdms(tmp_path, ["Trial 1", "Trial 2"]), Options())
    np.testing.assert_array_equal([trial.samples for trial in found], [EMG, EMG])


@pytest.mark.parametrize(("name", "shape", "rate_hz"), [("raw1", (2000, 7), 50_000), ("big_endian", (3500, 2), 1000)])
def test_real_labview_files_that_nptdms_ships(name, shape, rate_hz):
    path = Path(pytest.importorskip("nptdms").__file__).parent / "test" / "data" / f"{name}.tdms"
    if not path.exists():
        pytest.skip("this npTDMS ships no files")
    signals = read(path)
    assert (signals.samples.shape, signals.rate_hz) == (shape, rate_hz)


@pytest.mark.parametrize(("sensors", "kinds"), [("EMGBIT RAW", "emg aux"), ("ECG CUSTOM/0.5/1.0/V", "aux emg")])
def test_opensignals_hdf5_goes_by_its_sensors(tmp_path, sensors, kinds):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["00:07/raw/nSeq"], file["00:07/support/level_10/channel_1/mean"] = np.arange(1000)[:, None], np.ones(500)
        file["00:07"].attrs["sampling rate"] = 1000
        for number, sensor in enumerate(sensors.split()):
            file.create_dataset(f"00:07/raw/channel_{number + 1}", data=EMG[:, [number]]).attrs["sensor"] = sensor
    signals = read(tmp_path / "a.h5")
    np.testing.assert_array_equal(signals.samples, EMG)
    assert ([channel.kind for channel in signals.channels], signals.rate_hz, signals.notes) == (kinds.split(), 1000, ())


def test_labchart_export_for_matlab_is_parted_into_its_channels_and_blocks(tmp_path):
    starts = np.array([[1, 1201], [-1, -1], [601, 1601]])
    path = mat(
        tmp_path,
        data=np.concatenate([EMG[:600].T.ravel(), EMG[600:].T.ravel()]),
        datastart=starts,
        dataend=np.where(starts > 0, starts + np.array([599, 399]), -1),
        samplerate=np.where(starts > 0, 1000, 0),
        titles=["biceps", "off", "triceps"],
        unittext=["V", "mV"],
        unittextmap=np.where(starts > 0, 2, -1),
        tickrate=[1000, 1000],
        com=[[-1, 2, 100, 1, 1]],
        comtext=["fist"],
    )
    first, second = examine_all(path, Options())
    np.testing.assert_array_equal(np.vstack([first.samples, second.samples]), EMG)
    assert (first.rate_hz, first.channels) == (1000, (Channel("biceps", "emg", "mV"), Channel("triceps", "emg", "mV")))
    assert read(path, variables="block 2", label_column="marker").spans == (Span(100, 400, "fist"),)


def test_matlab_objects_are_named_and_never_read_as_numbers(tmp_path):
    def with_table(**variables):
        path = mat73(tmp_path, T=np.arange(5000), **variables)
        with h5py.File(path, "r+") as file:
            file["T"].attrs.update(MATLAB_class=np.bytes_("table"), MATLAB_object_decode=3)
        return path

    with pytest.raises(MyopipeError, match=r"cannot read 'T'.*table2array"):
        read(with_table())
    signals = read(with_table(data=EMG, fs=1000))
    np.testing.assert_array_equal(signals.samples, EMG)
    assert "cannot read 'T'" in signals.notes[0]
