import runpy

import nbformat
import pytest
from nbclient import NotebookClient
from workspaces import REPOSITORY

EXAMPLES = REPOSITORY / "examples"
PRINTED = {"from_arrays.py": "fist", "search.py": "balanced accuracy", "with_scikit_learn.py": "new people: 0."}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MYOPIPE_CACHE", str(tmp_path))


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_a_script_runs(name, capsys):
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    assert PRINTED[name] in capsys.readouterr().out


def test_the_notebook_runs_and_shows_the_verdict_with_plots():
    notebook = NotebookClient(nbformat.read(EXAMPLES / "first_look.ipynb", 4)).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    pages = [output.get("data", {}).get("text/html", "") for output in outputs]
    assert any("balanced accuracy" in page and "<img" in page for page in pages)
