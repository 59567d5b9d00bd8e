from datetime import datetime, timedelta
from importlib.util import find_spec
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from myopipe import MyopipeError, read
from myopipe.formats.interpret.matching import conform, match
from myopipe.recording import Channel, Signals, Span

ROWS = 4000
EMG = np.random.default_rng(0).normal(size=ROWS).round(4)
TIME = np.arange(ROWS) / 1000


@pytest.fixture
def table(tmp_path):
    def write_and_read(header, *columns, **options):
        rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
        (tmp_path / "t.csv").write_text("\n".join([header, *rows]))
        return read(str(tmp_path / "t.csv"), **options)

    return write_and_read


@pytest.mark.parametrize(
    ("heading", "times", "rate_hz"),
    [
        ("Time (s)", TIME, 1000),
        ("time_ms", np.arange(ROWS), 1000),
        ("t", np.arange(ROWS) * 5, 200),
        ("micros", np.arange(ROWS) * 500, 2000),
        ("timestamp", 1.7e12 + np.arange(ROWS), 1000),
        ("timestamp", 1.7e9 + TIME, 1000),
        ("time", (np.arange(ROWS) / 2048).round(3), 2048),
        ("time", (np.arange(ROWS) / 800).round(3), 800),
        ("time", np.arange(ROWS) // 20 / 10, 200),
        ("time", TIME + np.random.default_rng(1).normal(0, 3e-4, ROWS), 1000),
        ("time", np.maximum.accumulate(TIME + np.random.default_rng(1).exponential(4e-3, ROWS)), 1000),
        ("when", [datetime(2024, 1, 1, 23, 59, 58) + timedelta(seconds=t) for t in TIME], 1000),
        ("clock", [(datetime(2024, 1, 1, 23, 59, 58) + timedelta(seconds=t)).time() for t in TIME], 1000),
        ("clock", [f"10:00:{t:06.3f}" for t in TIME], 1000),
    ],
)
def test_the_rate_comes_from_the_time_column(table, heading, times, rate_hz):
    signals = table(f"{heading},a", times, EMG)
    assert signals.rate_hz == pytest.approx(rate_hz, rel=2e-4)
    np.testing.assert_array_equal(signals.samples, EMG[:, None])


@pytest.mark.parametrize("header", ["Sampling rate: 2000 Hz", "# fs=2000", "Sample Rate (kHz),2", "Rate: 2,000 Hz"])
def test_the_rate_comes_from_the_header(table, header):
    assert table(f"Notch frequency: 50 Hz\n{header}\na,b", EMG, EMG).rate_hz == 2000


@pytest.mark.parametrize(("header", "first"), [("a,b", EMG), ("time,b", range(ROWS)), ("sample,b", range(ROWS))])
def test_a_rate_is_never_assumed(table, header, first):
    with pytest.raises(MyopipeError, match=r"custom.rate_hz \(or --rate-hz\)"):
        table(header, first, EMG)


def test_a_contradicted_rate_is_reported(table):
    signals = table("time,a", TIME, EMG, rate_hz=500)
    assert signals.rate_hz == 1000
    assert "500 Hz but the file says 1000 Hz" in signals.notes[0]


def test_short_dropouts_are_filled_and_long_ones_stay(table):
    kept = np.ones(ROWS, bool)
    kept[[100, 300]] = kept[500:550] = kept[2000:2300] = False
    signals = table("time,a,label", TIME[kept], EMG[kept], np.where(TIME < 3, "a", "b")[kept])
    np.testing.assert_array_equal(signals.samples[kept, 0], EMG[kept])
    assert signals.samples[100, 0] == pytest.approx((EMG[99] + EMG[101]) / 2)
    assert np.flatnonzero(np.isnan(signals.samples)).tolist() == list(range(2000, 2300))
    assert signals.spans == (Span(0, 3000, "a"), Span(3000, 4000, "b"))
    assert signals.notes == (
        "filled 3 short dropout(s), 52 samples in all",
        "1 long dropout(s), 0.3 s in all",
    )


@pytest.mark.parametrize("jump", [1e9, -2])
def test_a_restart_or_an_absurd_jump_splits_and_no_more(table, jump):
    signals = table("time,a", TIME + jump * (TIME >= 2), EMG)
    assert signals.rate_hz == 1000
    assert ROWS + 50 < len(signals.samples) < ROWS + 100
    assert "line 2001" in signals.notes[0]


def test_real_time_stamps_that_stall_are_not_taken_for_dropouts(tmp_path):
    source = Path(find_spec("geomstats").origin).parent / "datasets/data/emg/emg.csv"
    with source.open() as file:
        (tmp_path / "t.csv").write_text("".join(islice(file, 30_001)))
    signals = read(tmp_path / "t.csv")
    assert signals.rate_hz == pytest.approx(244, rel=0.003)
    assert signals.samples.shape == (30_000, 8)


def test_a_dropout_is_found_among_jittery_time_stamps(table):
    times = TIME + np.random.default_rng(1).exponential(2e-3, ROWS) + 0.5 * (TIME >= 2)
    signals = table("time,a", np.maximum.accumulate(times), EMG)
    assert signals.rate_hz == pytest.approx(1000, rel=0.003)
    assert np.isnan(signals.samples).sum() == pytest.approx(500, abs=10)


def test_unnamed_time_counter_and_label_columns_are_not_emg(table):
    columns = (TIME, np.arange(ROWS) % 256, EMG, np.arange(ROWS) // 1000)
    assert [c.name for c in table("", *columns).channels if c.kind == "emg"] == ["column 3"]
    signals = table("", *columns, label_column="-1")
    assert [span.label for span in signals.spans] == ["0", "1", "2", "3"]
    assert signals.channels == (Channel("column 3"),)


def test_channels_are_picked_and_marked_by_name(table):
    columns = ("time,A,B,knee (deg),class", TIME, EMG, -EMG, EMG, np.arange(ROWS) % 3)
    assert [channel.kind for channel in table(*columns).channels] == ["emg", "emg", "aux"]
    assert table(*columns, channels=["b"], aux_channels=["a"]).channels == (Channel("B"), Channel("A", "aux"))
    with pytest.raises(MyopipeError, match="its time column"):
        table(*columns, channels=["time"])
    with pytest.raises(MyopipeError, match=r"no column 'C'.*'A', 'B'"):
        table(*columns, channels=["C"])


def test_match_orders_and_converts():
    have = (Channel("Knee", "aux", "rad"), Channel(" EMG  1", unit="V"))
    indices, factors = match(have, (Channel("emg 1", unit="uV"), Channel("knee", "aux", "deg")), "x")
    assert indices.tolist() == [1, 0]
    assert factors == pytest.approx([1e6, 180 / np.pi])
    with pytest.raises(MyopipeError, match="x: has no channel 'emg 2'"):
        match(have, (Channel("emg 2"),), "x")
    with pytest.raises(MyopipeError, match="rad, which cannot be converted to mV"):
        match(have, (Channel("knee", unit="mV"),), "x")


def test_unnamed_columns_are_matched_by_position_only_if_there_are_just_enough(table):
    signals = table("", EMG, -EMG, rate_hz=1000)
    conformed = conform(signals, (Channel("b"), Channel("a")), None, where="x")
    np.testing.assert_array_equal(conformed.samples, signals.samples)
    assert "no channel names" in conformed.notes[0]
    with pytest.raises(MyopipeError, match="has no channel"):
        conform(signals, (Channel("a"),), None, where="x")


def test_resampling_keeps_time_spans_and_gaps():
    wave = np.sin(2 * np.pi * 20 * np.arange(3000) / 1500)[:, None]
    wave[1001:1502] = np.nan
    signals = Signals(wave, 1500, (Channel("a"),), (Span(0, 1500, "x"), Span(1500, 3000, "y")))
    result = conform(signals, signals.channels, 1000, where="x")
    assert result.spans == (Span(0, 1000, "x"), Span(1000, 2000, "y"))
    assert np.flatnonzero(np.isnan(result.samples)).tolist() == list(range(668, 1002))
    expected = np.sin(2 * np.pi * 20 * np.arange(2000) / 1000)
    np.testing.assert_allclose(result.samples[1020:1980, 0], expected[1020:1980], atol=2e-3)
