import pickle

import numpy as np
import pytest
from made_up_trials import dataset, trials
from sklearn import config_context
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks
from workspaces import RATE_HZ

import myopipe
from myopipe import MyopipeError
from myopipe.sklearn import EmgClassifier, EmgFeatures, ProtocolSplitter

SETTINGS = {"segment.window_ms": 128, "segment.step_ms": 100}


@pytest.fixture(scope="module")
def windows():
    return dataset(subjects="abc").windows(SETTINGS)


def test_pipelines_searches_and_cross_validation(windows):
    X, y, groups = windows
    pipeline = make_pipeline(EmgFeatures("hudgins", rate_hz=RATE_HZ), StandardScaler(), LogisticRegression())
    scores = cross_val_score(clone(pipeline), X, y, groups=groups, cv=ProtocolSplitter("new_subject"))
    assert len(scores) == 3 and scores.min() > 0.95
    grid = {"model": ["lda", "svm"], "settings": [{"featurize.features": ["zc"]}, {"featurize.features": ["mav"]}]}
    search = GridSearchCV(EmgClassifier(rate_hz=RATE_HZ), grid, cv=ProtocolSplitter("new_subject"))
    search.fit(X, y, groups=groups["subject"])
    assert search.best_params_["settings"] == {"featurize.features": ["mav"]} and search.best_score_ > 0.95
    with config_context(enable_metadata_routing=True):
        model = EmgClassifier(rate_hz=RATE_HZ).set_fit_request(groups=True)
        assert cross_val_score(model, X, y, params={"groups": groups}, cv=ProtocolSplitter()).min() > 0.95


@pytest.mark.parametrize("model", ["best", "cnn"])
def test_a_fitted_classifier_survives_pickling(model, windows):
    X, y, _ = windows
    fitted = EmgClassifier(model, rate_hz=RATE_HZ, settings={"models.cnn.epochs": 3}).fit(X, y)
    assert fitted.score(X, y) > 0.6
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict_proba(X), fitted.predict_proba(X))


def test_the_features_are_the_textbook_ones(windows):
    X = windows.signals[:50]
    features = EmgFeatures(["mav", "wl"], rate_hz=RATE_HZ).set_output(transform="pandas").fit_transform(X)
    expected = np.hstack([np.abs(X).mean(axis=1), np.abs(np.diff(X, axis=1)).sum(axis=1)])
    np.testing.assert_allclose(features, expected, rtol=1e-5)
    assert features.columns[0].startswith("mav")


class Lifted:
    """scikit-learn's checks give tables, so each cell becomes a channel of that loudness."""

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = True
        return tags

    def _fit_shape(self, X):
        return super()._fit_shape(self._lifted(X))

    def _as_fitted(self, X):
        return super()._as_fitted(self._lifted(X))

    @staticmethod
    def _lifted(X):
        X = np.asarray(X)
        if X.ndim != 2 or X.dtype.kind not in "fiuO":
            return X
        return np.arcsinh(X.astype(float))[:, None, :] + 6 + np.sin(np.arange(32))[:, None]


class LiftedClassifier(Lifted, EmgClassifier):
    pass


class LiftedFeatures(Lifted, EmgFeatures):
    pass


# These speak of a table's columns, or of its sparseness.
ABOUT_TABLES = ("n_features_in", "sparse", "empty_data_messages", "fit2d_predict1d")
LIFTED = [LiftedClassifier(rate_hz=100, settings={"featurize.features": ["mav"]}), LiftedFeatures("mav", rate_hz=100)]


@pytest.mark.parametrize("estimator", LIFTED, ids=["classifier", "features"])
def test_scikit_learns_own_checks(estimator):
    checks = [
        (own, check)
        for own, check in estimator_checks.estimator_checks_generator(estimator)
        if not any(words in getattr(check, "func", check).__name__ for words in ABOUT_TABLES)
    ]
    assert len(checks) > 30
    for own, check in checks:
        try:
            check(own)
        except estimator_checks.SkipTest:
            continue


@pytest.mark.parametrize("protocol", ["new_subject", "new_repetition", "new_time"])
def test_the_splitter_tests_what_the_pipeline_tests_and_shares_no_sample(protocol, windows):
    X, y, groups = windows
    predictions = myopipe.evaluate(dataset(subjects="abc"), protocol=protocol, settings=SETTINGS).predictions
    splits = list(ProtocolSplitter(protocol).split(X, y, groups))
    assert [test.tolist() for _, test in splits] == [own.tolist() for _, own in predictions.groupby("fold")["window"]]
    for train, test in splits:
        pairs = groups.iloc[train].merge(groups.iloc[test], on="recording")
        assert not ((pairs["start_x"] < pairs["stop_y"]) & (pairs["start_y"] < pairs["stop_x"])).any()


def test_the_splitter_keeps_a_copied_subject_on_one_side():
    signals, labels, subjects, _ = trials(subjects="abc")
    signals[subjects == "c"] = signals[subjects == "a"]
    X, y, groups = myopipe.from_arrays(signals, labels, rate_hz=RATE_HZ, subjects=subjects).windows(SETTINGS)
    tested = [set(groups["subject"].iloc[test]) for _, test in ProtocolSplitter("new_subject").split(X, y, groups)]
    assert sorted(map(sorted, tested)) == [["a", "c"], ["b"]]


def test_misuse_is_explained(windows):
    X, y, groups = windows
    for attempt, expected in [
        (lambda: EmgClassifier().fit(X, y), "rate_hz=1000"),
        (lambda: EmgClassifier(rate_hz=500).fit(X[:, :, 0], y), r"\(windows, samples, channels\)"),
        (lambda: EmgClassifier(rate_hz=500).fit(X.transpose(0, 2, 1), y), "transpose"),
        (lambda: EmgClassifier(rate_hz=500, settings={"clean.order": 2}).fit(X, y), "cut already"),
        (lambda: EmgFeatures(rate_hz=500).fit(X).transform(X[:, :30]), "was fitted on"),
        (lambda: next(ProtocolSplitter().split(X, y)), "needs y and groups"),
        (lambda: next(ProtocolSplitter("new_time").split(X, y, groups["subject"])), r"data\.windows"),
        (lambda: next(ProtocolSplitter().split(X, y, np.zeros(len(y)))), "names no subjects"),
    ]:
        with pytest.raises(MyopipeError, match=expected):
            attempt()
