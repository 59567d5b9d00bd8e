import errno

import pytest
from hypothesis import given
from hypothesis import strategies as st

from myopipe.errors import without_traceback
from myopipe.support.files import atomic
from myopipe.support.names import folder_name


def test_a_full_disk_leaves_the_old_output_and_one_line(tmp_path):
    (tmp_path / "out").write_text("old")
    with pytest.raises(SystemExit, match="Free some space"), without_traceback(), atomic(tmp_path / "out") as partial:
        partial.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device", str(partial))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out", "old")]


@given(st.lists(st.text() | st.sampled_from(["..", "../x", "X", "x", "NUL", "nul", "a/b", "a_b"]), unique=True))
def test_folder_names_are_safe_and_distinct_in_any_letter_case(labels):
    names = [folder_name(label) for label in labels]
    assert len({name.lower() for name in names}) == len(labels)
    assert not any(set(name) & set("./\\:") or name == "nul" for name in names)
