import csv
import json
import zipfile

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from myopipe import read
from myopipe.cli.inspect import inspect

# EMG and auxiliary channels that hold numbers, counted in each file.
CHANNELS = {
    "delsys_emgworks_trigno.csv": (2, 12),
    "opensignals_bitalino.txt": (1, 0),
    "openbci_gui_v6.txt": (8, 11),
    "vicon_nexus_devices.csv": (32, 6),
    "qualisys_emg.c3d": (16, 53),
    "bids_wristbands.edf": (32, 0),
    "emg_healthy.hea": (1, 0),
    "emg_healthy.dat": (1, 0),
    "noraxon_mr4_excerpt.csv": (1, 0),
    "delsys_discover_excerpt.csv": (8, 1),
}


def inspected(path):
    app = typer.Typer()
    app.command()(inspect)
    return json.loads(CliRunner().invoke(app, [str(path), "--json"], catch_exceptions=False).stdout)


def test_inspect_gives_the_rate_and_channels_of_every_real_export(exports):
    with (exports / "SOURCES.tsv").open() as file:
        sources = list(csv.DictReader(file, delimiter="\t"))
    assert {source["file"] for source in sources} == set(CHANNELS)
    for source in sources:
        facts = inspected(exports / source["file"])
        kinds = [channel["kind"] for channel in facts["channels"]]
        assert facts["rate_hz"] == float(source["sampling_rate_hz"].split()[0])
        assert (kinds.count("emg"), kinds.count("aux")) == CHANNELS[source["file"]]


@pytest.mark.parametrize(
    ("name", "skipped", "delimiter", "columns"),
    [
        ("delsys_emgworks_trigno.csv", 18, ",", [1, 15]),
        ("opensignals_bitalino.txt", 3, None, [5]),
        ("openbci_gui_v6.txt", 5, ",", range(1, 9)),
        ("vicon_nexus_devices.csv", 5, ",", range(8, 40)),
        ("delsys_discover_excerpt.csv", 7, ",", [0, 1, 2, 3, 4, 5, 7, 8]),
    ],
)
def test_values_agree_with_numpy(exports, name, skipped, delimiter, columns):
    signals = read(exports / name)
    expected = np.loadtxt(exports / name, delimiter=delimiter, skiprows=skipped, usecols=columns, ndmin=2)
    np.testing.assert_array_equal(signals.samples[:, [c.kind == "emg" for c in signals.channels]], expected)


def test_inspect_reports_a_wrong_count_and_dead_channels(exports):
    assert "promises 81141" in inspected(exports / "delsys_emgworks_trigno.csv")["notes"][0]
    assert "Flat throughout" in " ".join(inspected(exports / "vicon_nexus_devices.csv")["findings"])


def test_a_cut_off_c3d_is_noted(exports, tmp_path):
    (tmp_path / "a.c3d").write_bytes((exports / "qualisys_emg.c3d").read_bytes()[:600_000])
    assert "promises 340 frames, but the file holds 160" in read(tmp_path / "a.c3d").notes[0]


def test_biometrics(mirror, tmp_path):
    with zipfile.ZipFile(mirror / "lower_limb_uci/SEMG_DB1.zip") as archive:
        plain = read(archive.extract("SEMG_DB1/N_TXT/1Nmar.txt", tmp_path))
        digital = read(archive.extract("SEMG_DB1/A_TXT/9Amar.txt", tmp_path), rate_hz=1000)
    assert (plain.rate_hz, plain.samples.shape, digital.samples.shape) == (1000, (5681, 5), (32080, 5))
    assert [(c.kind, c.unit) for c in digital.channels] == [("emg", "mV")] * 4 + [("aux", "deg")]


def made_up(tmp_path, text):
    (tmp_path / "made_up.csv").write_text(text)
    return read(tmp_path / "made_up.csv")


def test_vicon_with_several_sections(tmp_path):
    devices = "Devices\n1000\n,,Myon - EMG,,Plate - Force\nFrame,Sub Frame,TA,SOL,Fz\n,,V,V,N\n"
    devices += "1,0,0.5,0.25,9\n1,1,0.1,0.2,8\n"
    signals = made_up(tmp_path, f"Events\n100\nx,y\n\n{devices}\nTrajectories\n100\nFrame,X\n1,2\n")
    assert signals.samples.tolist() == [[0.5, 0.25, 9], [0.1, 0.2, 8]]
    assert [channel.kind for channel in signals.channels] == ["emg", "emg", "aux"]


def test_delsys_with_a_time_column_for_each_rate(tmp_path):
    def row(i):
        slow = f"{i / 1000},{np.sin(i / 10)}" if i < 200 else ","
        return f"{i / 2000},{np.sin(i / 20)},{slow}\n"

    rows = "".join(map(row, range(400)))
    discover = (
        "Application:, Trigno Discover (1.7)\nA (1), , B (2),\nsensor mode: 1, , sensor mode: 2,\n"
        "EMG 1 Time Series (s), EMG 1 (mV), EMG 1 Time Series (s), EMG 1 (mV)\n, 2000 Hz, , 1000 Hz\n"
    )
    for header in ("X[s],A: EMG 1,X[s],B: EMG 1\n", discover):
        signals = made_up(tmp_path, header + rows)
        assert (signals.rate_hz, [c.name for c in signals.channels]) == (2000, ["A: EMG 1", "B: EMG 1"])
        np.testing.assert_allclose(signals.samples[30:-30, 1], signals.samples[30:-30, 0], atol=2e-3)
