import numpy as np
import pytest

import myopipe
from myopipe import MyopipeError
from myopipe.cli.held_out import held_out


def test_the_file_holds_the_test_repetition_and_nothing_else(trained, recordings, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("myopipe.cli.common.options.load_workspace_plugins", lambda: trained.root)
    monkeypatch.chdir(trained.root)
    held_out(tmp_path / "x.csv")
    assert f"myopipe stream models/final {tmp_path / 'x.csv'} --view" in capsys.readouterr().out
    signals = myopipe.read(tmp_path / "x.csv")
    assert [span.label for span in signals.spans] == ["fist", "open", "rest"]
    for span in signals.spans:
        raw = myopipe.read(recordings / "a" / f"{span.label}_4.csv").samples
        assert span.stop - span.start > 0.9 * len(raw)
        np.testing.assert_allclose(signals.samples[span.start : span.stop], raw[: span.stop - span.start])
    with pytest.raises(MyopipeError, match="exists"):
        held_out(tmp_path / "x.csv")
