import shutil

import pytest
from made_up_results import made_up_result
from scipy import stats
from tracked_runs import make_workspace, track

from myopipe.cli.compare import compare
from myopipe.errors import MyopipeError
from myopipe.tracking import store


@pytest.fixture
def tables(root, capsys):
    """Track results, compare them, and return the paragraphs that are printed."""

    def tables(*results, **options):
        for result in results:
            track(result, root)
        compare(**options)
        return capsys.readouterr().out.split("\n\n")

    return tables


def rows(table):
    return [line.split() for line in table.splitlines() if line[:1].isdigit()]


def subject_scores(result):
    table = result.predictions
    return (table.label == table.predicted).groupby(table.subject).mean()


def test_runs_are_ranked_and_tested_against_the_best(tables):
    skills = {"cnn": 0.3, "svm": 0.8, "lda": 0.79}
    cnn, svm, lda = (
        made_up_result(model=model, skill=skill, seed=seed) for seed, (model, skill) in enumerate(skills.items())
    )
    best, second = sorted([svm, lda], key=lambda result: -subject_scores(result).mean())
    title, table, reruns = tables(cnn, svm, lda, lda)
    assert title.startswith("made_up under new_repetition (as in the latest run")
    assert [row[1] for row in rows(table)] == [best.model, second.model, "cnn"]
    assert ["*" in row for row in rows(table)] == [False, False, True]
    assert f"{stats.ttest_rel(subject_scores(best), subject_scores(second)).pvalue:.3f}" in rows(table)[1]
    assert "not shown: 1" in reruns


def test_runs_of_one_model_show_the_settings_that_differ(tables):
    _, table = tables(made_up_result(seed=1), made_up_result(seed=2))
    assert {row[-1] for row in rows(table)} == {"seed=1", "seed=2"}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"given": "one repetition"}, "given: one repetition"),
        ({"per_subject": True}, "trained: for each subject"),
        ({"subjects": 7}, "test subjects: 7"),
        ({"classes": ("rest", "fist", "pinch")}, "test data: "),
        ({"window_ms": 500.0}, "segment.window_ms: 500"),
    ],
)
def test_different_tests_get_different_tables(tables, change, reason):
    title, newer, older = tables(made_up_result(), made_up_result(model="svm", **change))
    assert "2 different tests" in title
    assert reason in newer
    assert [[row[:2] for row in rows(table)] for table in (newer, older)] == [[["1", "svm"]], [["1", "lda"]]]


def test_leaky_runs_are_never_among_honest_ones(tables):
    peeked = made_up_result(model="cnn", skill=1)
    peeked.settings["split"]["validate_on_test"] = True
    shuffled = made_up_result(model="svm", skill=1, protocol="random_windows")
    _, honest, leaky = tables(made_up_result(), peeked, shuffled, protocol="new_repetition")
    assert [row[1] for row in rows(honest)] == ["lda"]
    assert [row[1:3] for row in rows(leaky)] == [["cnn", "(leaky)"]]
    assert tables()[1].startswith("LEAKY")


def test_a_single_subject_gets_no_test(tables):
    _, table = tables(*(made_up_result(protocol="new_subject", subjects=1, seed=seed) for seed in (1, 2)))
    assert "No paired test: 1 subject" in table


def test_a_run_without_its_scores_is_left_out_aloud(root, capsys):
    lost = track(made_up_result(model="svm"), root)
    shutil.rmtree(store.database(root).with_name("artifacts"))
    track(made_up_result(), root)
    compare()
    printed = capsys.readouterr()
    assert lost[:8] in printed.err
    assert "svm" not in printed.out


def test_an_unknown_name_gets_the_choices(tables):
    with pytest.raises(MyopipeError, match="Choose from: made_up"):
        tables(made_up_result(), dataset="nope")


def test_a_damaged_store_is_one_line(root):
    store.database(root).write_text("not a database" * 100)
    with pytest.raises(MyopipeError, match=r"mlflow\.db: file is not a database"):
        compare()


def test_before_any_run_nothing_is_created(tmp_path, monkeypatch):
    monkeypatch.chdir(make_workspace(tmp_path))
    with pytest.raises(MyopipeError, match="dvc repro"):
        compare()
    assert not (tmp_path / ".myopipe").exists()
