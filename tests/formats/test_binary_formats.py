"""Files written by each format's own library. None of them is a device's export."""

import struct
import zipfile
import zlib

import h5py
import numpy as np
import pytest

from myopipe import MyopipeError, read
from myopipe.formats import limits
from myopipe.recording import Channel, Span

EMG = np.random.default_rng(0).normal(size=(200, 2)).round(3)
LABELS = np.repeat([1, 2], 100)


def mat5(path):
    from scipy.io import savemat

    trial = {
        "emg": EMG.T,
        "Fs": 1000,
        "label": LABELS,
        "channels": np.array(["a", "b"], object),
        "unit": "mV",
    }
    savemat(path, {"trial": trial}, do_compression=True)


def mat73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["emg"], file["fs"], file["label"] = EMG.T, [[1000.0]], LABELS[None]
        for name, text in {"#refs#/a": "a", "#refs#/b": "b", "unit": "mV"}.items():
            file[name] = np.array([[ord(letter)] for letter in text], np.uint16)
            file[name].attrs["MATLAB_class"] = np.bytes_("char")
        file.create_dataset("channels", data=[[file["#refs#/a"].ref, file["#refs#/b"].ref]], dtype=h5py.ref_dtype)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["data"], file["label"] = EMG, LABELS
        file["data"].attrs.update(sampling_rate=1000, channel_names=["a", "b"], units="mV")


def npz(path):
    np.savez_compressed(path, data=EMG, fs=1000, labels=LABELS, channels=["a (mV)", "b (mV)"])


def npy(path):
    np.save(path, np.rec.fromarrays([np.arange(200), *EMG.T, LABELS], names="time_ms,a_mV,b_mV,label"))


def parquet(path):
    import pandas as pd

    index = pd.date_range("2024-01-01", periods=200, freq="ms", tz="UTC")
    columns = {"a (mV)": EMG[:, 0], "b (mV)": EMG[:, 1], "label": pd.Categorical(LABELS.astype(str))}
    pd.DataFrame(columns, index).to_parquet(path)


def xlsx(path):
    from openpyxl import Workbook

    book = Workbook()
    book.active.append(["About this study"])
    sheet = book.create_sheet("data")
    for row in [["Trial 1"], [], ["Time", "a", "b", "Label"], ["s", "mV", "mV"]]:
        sheet.append(row)
    for index, row in enumerate(EMG.tolist()):
        sheet.append([index / 1000, *row, int(LABELS[index])])
    book.save(path)


WRITERS = [(mat5, "mat"), (mat73, "mat"), (hdf5, "h5"), *((w, w.__name__) for w in (npz, npy, parquet, xlsx))]


@pytest.mark.parametrize(("write", "suffix"), WRITERS)
def test_each_format_gives_the_same_recording_and_refuses_half_a_file(tmp_path, write, suffix):
    path = tmp_path / f"trial.{suffix}"
    write(path)
    signals = read(path)
    np.testing.assert_array_equal(signals.samples, EMG)
    assert signals.rate_hz == 1000
    assert signals.channels == (Channel("a", "emg", "mV"), Channel("b", "emg", "mV"))
    assert signals.spans == (Span(0, 100, "1"), Span(100, 200, "2"))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(MyopipeError, match=f"trial.{suffix}: is damaged"):
        read(path)


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_edf_and_bdf_with_a_slower_channel_and_annotations(tmp_path, kind):
    edfio = pytest.importorskip("edfio")
    signal = getattr(edfio, f"{kind}Signal")
    signals = [
        signal(EMG[:, 0], 200, label="biceps", physical_dimension="uV"),
        signal(np.arange(50.0), 50, label="knee", physical_dimension="deg"),
    ]
    path = tmp_path / f"trial.{kind}"
    getattr(edfio, kind)(signals, annotations=[edfio.EdfAnnotation(0.25, 0.5, "fist")]).write(path)
    found = read(path)
    assert found.channels == (Channel("biceps", "emg", "µV"), Channel("knee", "aux", "deg"))
    np.testing.assert_allclose(found.samples[:, 0], EMG[:, 0], atol=1e-3)
    np.testing.assert_allclose(found.samples[:196, 1], np.arange(196) / 4, atol=1e-2)
    assert found.events == ((0.25, 0.5, "fist"),)


def test_pickles_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{"emg": EMG}]), allow_pickle=True)
    with pytest.raises(MyopipeError, match="pickled"):
        read(tmp_path / "a.npy")


def test_files_that_declare_a_huge_size_are_refused_unread(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("emg", (10**9, 8), "f8", compression="gzip")
    packed = zlib.compress(struct.pack("<II", 14, 2**31))
    (tmp_path / "a.mat").write_bytes(b"MATLAB".ljust(126) + b"IM" + struct.pack("<II", 15, len(packed)) + packed)
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**10,)})
    for name in ("a.h5", "a.mat", "a.npy"):
        with pytest.raises(MyopipeError, match="would expand to"):
            read(tmp_path / name)


def test_archives_and_large_files_meet_their_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_EXPANDED_BYTES", 2**20)
    for name in ("a.xlsx", "a.npz"):
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("zeros", bytes(2**22))
    import pandas as pd

    pd.DataFrame({"emg": np.zeros(10**6)}).to_parquet(tmp_path / "a.parquet")
    for name in ("a.xlsx", "a.npz", "a.parquet"):
        with pytest.raises(MyopipeError, match="would expand to"):
            read(tmp_path / name)
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    with pytest.raises(MyopipeError, match="over the limit"):
        read(tmp_path / "a.npz")


def test_a_slash_stays_in_the_name_of_an_npz_channel(tmp_path):
    np.savez(
        tmp_path / "a.npz", **dict(zip(["emg/a", "emg/b"], np.random.default_rng(0).normal(size=(2, 500)), strict=True))
    )
    assert [channel.name for channel in read(tmp_path / "a.npz", rate_hz=1000).channels] == ["emg/a", "emg/b"]
