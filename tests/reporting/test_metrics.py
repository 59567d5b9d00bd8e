import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as reference

from myopipe.errors import MyopipeError
from myopipe.evaluation import metrics

CLASSES = 5


@pytest.mark.filterwarnings("ignore::UserWarning")  # scikit-learn's, about absent classes
@given(st.lists(st.tuples(st.integers(0, CLASSES - 1), st.integers(0, CLASSES - 1)), min_size=1, max_size=30))
def test_scores_agree_with_scikit_learn(pairs):
    labels, predicted = np.array(pairs).T
    every = range(CLASSES)
    confusion = metrics.confusion_matrix(labels, predicted, CLASSES)
    assert (confusion == reference.confusion_matrix(labels, predicted, labels=every)).all()

    by_class = reference.precision_recall_fscore_support(labels, predicted, labels=every, zero_division=0)
    assert np.allclose(list(metrics.class_scores(confusion).values()), by_class[:3])

    expected = {
        "accuracy": reference.accuracy_score(labels, predicted),
        "balanced_accuracy": reference.balanced_accuracy_score(labels, predicted),
    }
    for average in ("macro", "weighted"):
        scores = reference.precision_recall_fscore_support(labels, predicted, average=average, zero_division=0)
        expected |= {f"{average}_{name}": scores[i] for i, name in enumerate(("precision", "recall", "f1"))}
    assert metrics.overall_scores(confusion) == pytest.approx(expected)
    assert metrics.balanced_accuracy(labels, predicted) == pytest.approx(expected["balanced_accuracy"])


def test_each_subject_is_scored_on_its_own_windows_in_natural_order():
    subjects = pd.Series(["s10", "s2", "s10", "s2"], name="subject", index=[7, 7, 3, 1])
    rows = metrics.scores_by(subjects, np.array([0, 0, 1, 1]), np.array([0, 0, 0, 1]), 2)
    assert [(row["subject"], row["balanced_accuracy"]) for row in rows] == [("s2", 1.0), ("s10", 0.5)]


def test_a_label_outside_the_classes_is_named():
    with pytest.raises(MyopipeError, match="'wave'"):
        metrics.class_codes(pd.Series(["fist", "wave"]), ("fist", "rest"))
