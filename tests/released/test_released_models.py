"""Models that the release saved open today, and predict what they did then."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner
from workspaces import FORMAT_1, movement

from myopipe import load_model
from myopipe.cli import app
from myopipe.inference.saved import SavedModel

CLASSICAL = ["lda", "svm", "forest", "boosting", "best"]
NETWORKS = ["cnn", "lstm", "cnn_lstm", "tcn", "pointwise_cnn", "attention", "feature_cnn", "feature_lstm", "capsnet"]
CALIBRATED = ["lda_calibrated", "best_calibrated", "cnn_calibrated"]
FROM_PLUGIN = ["plugin_estimator", "plugin_model", "plugin_network"]

pytestmark = pytest.mark.xdist_group("released")


def assert_as_released(table, released, name):
    pd.testing.assert_frame_equal(table, pd.read_csv(released / "models" / f"{name}.csv"), atol=1e-4)


@pytest.mark.parametrize("name", [*CLASSICAL, *NETWORKS, *CALIBRATED, *FROM_PLUGIN, "bursts"])
def test_a_model_predicts_the_same(name, released, plugin):
    assert_as_released(load_model(released / "models" / name).predict(released / "signal.csv"), released, name)


@pytest.mark.parametrize("subject", ["a", "b"])
def test_each_subjects_model_predicts_the_same(subject, released):
    table = load_model(released / "models" / "per_subject", subject=subject).predict(released / "signal.csv")
    assert_as_released(table, released, f"per_subject.{subject}")


@pytest.mark.parametrize("name", ["lda", "cnn_lstm"])
def test_the_unpacked_models_predict_the_same(name):
    signal = np.concatenate([movement(code, 0.4, code) for code in range(3)])
    expected = pd.read_csv(FORMAT_1 / f"{name}.csv")
    pd.testing.assert_frame_equal(load_model(FORMAT_1 / name).predict(signal), expected, atol=1e-4)


def test_a_model_keeps_the_rule_that_found_its_bursts(released):
    assert SavedModel.open(released / "models" / "bursts").recipe.segment.bursts.rule == "published"


def test_a_model_streams_the_same(released):
    stream = load_model(released / "models" / "best").stream()
    samples = pd.read_csv(released / "signal.csv", index_col=0).to_numpy()
    decisions = [stream.push(samples[start : start + 70]) for start in range(0, len(samples), 70)]
    assert_as_released(pd.concat(decisions, ignore_index=True), released, "best")


@pytest.mark.parametrize("name", ["lda", "best"])
def test_a_model_can_still_be_calibrated_and_exported(name, released, tmp_path):
    model, signal = str(released / "models" / name), str(released / "signal.csv")
    for command in (
        ["calibrate", model, signal, "--unlabelled", "-o", str(tmp_path / "mine")],
        ["predict", str(tmp_path / "mine"), signal, "--vote", "3", "--min-confidence", "0.1"],
        ["export", model, str(tmp_path / "model.onnx")],
    ):
        assert CliRunner().invoke(app, command, catch_exceptions=False).exit_code == 0
    assert (tmp_path / "model.onnx").stat().st_size
