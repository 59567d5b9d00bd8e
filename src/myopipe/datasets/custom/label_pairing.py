"""Which file of labels belongs to which recording."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import PurePosixPath

from myopipe.errors import MyopipeError
from myopipe.formats.table import key, listing, setting


def pair(recordings: Sequence[str], label_files: Sequence[str]) -> dict[str, str]:
    """Each recording's label file: the one of the same path, but for the words that mark the two kinds.

    Where names do not tell and hold no number, it is the only one in the recording's folder, or the only one of all.
    A recording that has none is left out.
    """
    own, theirs = ({name: _words(name) for name in names} for names in (recordings, label_files))
    marks = _marks(own, theirs) | _marks(theirs, own)

    def telling(name: str) -> tuple[str, ...]:
        return tuple(word for word in (own if name in own else theirs)[name] if word not in marks)

    likenesses: list[Callable[[str], object]] = [
        telling,
        lambda name: tuple(dict.fromkeys(telling(name))),  # one side may say a thing twice
    ]
    if not any(word.isdigit() for name in label_files for word in _words(PurePosixPath(name).name)):
        likenesses += [lambda name: PurePosixPath(name).parent, lambda name: None]
    best: dict[str, str] = {}
    for likeness in likenesses:
        alike = defaultdict(list)
        for name in label_files:
            alike[likeness(name)].append(name)
        best = {name: alike[likeness(name)][0] for name in recordings if len(alike[likeness(name)]) == 1}
        if best:
            break
    return best


def missing(recording: object, label_files: Sequence[str]) -> MyopipeError:
    return MyopipeError(
        f"{recording}: none of the label files ({listing(label_files, 3)}) is named like it. "
        f"Add its labels, or correct {setting('label_files')}."
    )


def _words(name: str) -> list[str]:
    found = re.findall(r"[^\W\d_]+|\d+", key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.rpartition(".")[0] or name)))
    return [word.lstrip("0") or "0" for word in found]


def _marks(own: dict[str, list[str]], theirs: dict[str, list[str]]) -> set[str]:
    """The words in all of one kind's names that do not tell the other kind's names apart."""
    everywhere = {word for word in set.intersection(*map(set, own.values())) if not word.isdigit()}
    return {word for word in everywhere if len({word in words for words in theirs.values()}) == 1}
