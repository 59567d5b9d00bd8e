"""What the manual shows is true. `make docs` checks its links, and test_as_a_user.py follows its tutorial."""

import re

import pytest
from manual_pages import DOCS, assert_shows, blocks_of

import myopipe
import myopipe.features
import myopipe.sklearn


@pytest.mark.parametrize("page", ["leaks.md", "audit.md"])
def test_an_example_prints_what_its_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MYOPIPE_CACHE", str(tmp_path))
    example, shown = blocks_of(page)
    exec(example.code, {})
    assert_shows(capsys.readouterr().out, shown.code)


@pytest.mark.parametrize("shown", ["scores 79.4% of …", "scores 89.4% of 5 runs", "first\nscores …\nfirst"])
def test_output_that_was_not_printed_is_noticed(shown):
    printed = "first\nscores 89.4% of 4 runs"
    assert_shows(printed, "first\nscores 89.3% of …")
    with pytest.raises(AssertionError):
        assert_shows(printed, shown)


def test_the_reference_has_every_public_name():
    headings = set(re.findall(r"heading: (\S+)", (DOCS / "reference.md").read_text(encoding="utf-8")))
    modules = (myopipe, myopipe.features, myopipe.sklearn)
    public = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    assert public - headings == {"myopipe.features"}
