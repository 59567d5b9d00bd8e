import numpy as np
import pandas as pd
import pytest

import myopipe
from myopipe.formats.frames import frame_table
from myopipe.formats.interpret.assembly import assemble
from myopipe.formats.table import Options

EMG = np.random.default_rng(0).normal(size=(200, 2)).round(4)
SECONDS = np.delete(np.arange(203), [50, 51, 52]) / 500
FRAME = pd.DataFrame({"emg1 (mV)": EMG[:, 0], "emg2_uV": EMG[:, 1], "gesture": ["fist"] * 100 + [None] * 50 + [2] * 50})


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.assign(time_ms=SECONDS * 1000),
        FRAME.assign(time=SECONDS).set_index("time"),
        FRAME.assign(time=SECONDS).astype({"emg1 (mV)": "Float64", "emg2_uV": str, "gesture": "category"}),
        FRAME.set_index(pd.to_timedelta(SECONDS, unit="s")),
        FRAME.assign(when=pd.Timestamp("2024-05-01", tz="CET") + pd.to_timedelta(SECONDS, unit="s")),
    ],
)
def test_a_frame_is_understood_as_its_csv_is(frame, tmp_path):
    FRAME.assign(time=SECONDS).to_csv(tmp_path / "x.csv", index=False)
    ours, file = assemble(frame_table(frame), Options()), myopipe.read(tmp_path / "x.csv")
    assert (ours.channels, ours.rate_hz, ours.spans) == (file.channels, 500, file.spans)
    np.testing.assert_allclose(ours.samples, file.samples)
