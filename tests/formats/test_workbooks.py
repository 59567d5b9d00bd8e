"""Workbooks written by openpyxl and xlwt."""

import sys

import numpy as np
import pytest
from openpyxl import Workbook

from myopipe import MyopipeError, read
from myopipe.errors import Question
from myopipe.formats import examine_all
from myopipe.formats.table import Options

TRIALS = np.random.default_rng(0).normal(size=(3, 60, 2)).round(3)


def table(trial):
    return [["time", "a", "b"], *([row / 500, *sample] for row, sample in enumerate(trial.tolist()))]


def xlsx(folder, sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


def xls(folder, sheets):
    pytest.importorskip("python_calamine")
    book = pytest.importorskip("xlwt").Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for number, row in enumerate(rows):
            for place, cell in enumerate(row):
                sheet.write(number, place, cell)
    book.save(folder / "a.xls")
    return folder / "a.xls"


@pytest.mark.parametrize("write", [xlsx, xls])
def test_a_sheet_for_each_trial(tmp_path, write):
    sheets = {"About": [["Recorded on a Monday"]]} | {f"Trial {i + 1}": table(t) for i, t in enumerate(TRIALS)}
    found = examine_all(write(tmp_path, sheets), Options())
    np.testing.assert_array_equal([trial.samples for trial in found], TRIALS)
    assert [(trial.fields["repetition"], trial.rate_hz) for trial in found] == [("1", 500), ("2", 500), ("3", 500)]
    assert any("About" in note for note in found[0].notes)


def test_sheets_with_other_names_are_asked_about(tmp_path):
    path = xlsx(tmp_path, dict(zip(["Ann", "Bo", "Cy"], map(table, TRIALS), strict=True)))
    with pytest.raises(Question) as asked:
        read(path)
    assert {"variables": "{subject}"} in [answer.settings for answer in asked.value.answers]
    assert [t.fields["subject"] for t in examine_all(path, Options(variables="{subject}"))] == ["Ann", "Bo", "Cy"]
    np.testing.assert_array_equal(read(path, variables="bo").samples, TRIALS[1])


def test_a_processed_copy_is_passed_over_with_a_note(tmp_path):
    found = read(xlsx(tmp_path, {"raw": table(TRIALS[0]), "filtered": table(TRIALS[1, :40])}))
    np.testing.assert_array_equal(found.samples, TRIALS[0])
    assert "not 'filtered'" in found.notes[0]


@pytest.mark.parametrize("write", [xlsx, xls])
@pytest.mark.parametrize(
    "remarks", [{9: ["start"]}, {0: [None, "RMS"], 1: [None, 0.4]}, {2: ["mean", 1], 3: ["max", 2]}]
)
def test_remarks_beside_the_table(tmp_path, write, remarks):
    rows = [row + remarks.get(number, []) for number, row in enumerate(table(TRIALS[0]))]
    found = read(write(tmp_path, {"data": rows}))
    np.testing.assert_array_equal(found.samples, TRIALS[0])
    assert "beside the table" in found.notes[0]


def test_only_xls_needs_the_extra(tmp_path, monkeypatch):
    old, new = (write(tmp_path, {"data": table(TRIALS[0])}) for write in (xls, xlsx))
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    assert read(new).rate_hz == 500
    with pytest.raises(MyopipeError, match=r"\[formats\]"):
        read(old)


def test_text_that_is_called_xls(tmp_path):
    (tmp_path / "a.xls").write_text("\n".join("\t".join(map(str, row)) for row in table(TRIALS[0])))
    np.testing.assert_array_equal(read(tmp_path / "a.xls").samples, TRIALS[0])


def test_half_an_xls_is_damaged(tmp_path):
    path = xls(tmp_path, {"data": table(TRIALS[0])})
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(MyopipeError, match="is damaged"):
        read(path)
