"""What cannot be told about a folder, and its answers as flags or as keywords."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from myopipe.errors import Answer, Question
from myopipe.formats.table import setting


class Doubt(NamedTuple):
    """A question without its remedy, which depends on where it is shown."""

    about: str  # the setting that takes an answer of the user's own
    text: str
    answers: Sequence[Answer] = ()  # the likeliest first

    @classmethod
    def of(cls, question: Question, root: object) -> "Doubt":
        text = str(question).partition(f" Set {setting(question.about)}")[0]
        return cls(question.about, text.removeprefix(str(root)).lstrip("/\\"), question.answers)


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def as_flags(settings: Mapping[str, Any]) -> str:
    """For `myopipe inspect`, quoted for the shell."""

    def each() -> Iterator[str]:
        for name, value in settings.items():
            for one in value if isinstance(value, list | tuple) else [value]:
                yield flag(name) if one is True else f"{flag(name)}={shlex.quote(str(one))}"

    return " ".join(each())


def as_question(folder: str, doubts: Sequence[Doubt]) -> Question:
    """For a caller in Python. Its `about` and `answers` are those of the first doubt."""
    lines = [f"{folder} needs {'an answer' if len(doubts) == 1 else 'answers'}, given as keywords."]
    for about, text, answers in doubts:
        lines.append(f"{text} Pass {f'one of these, or your own {about}:' if answers else f'{about}=...'}")
        for meaning, settings in answers:
            lines.append(f"  {', '.join(f'{name}={value!r}' for name, value in settings.items())}  # {meaning}")
    return Question("\n".join(lines), doubts[0].about, doubts[0].answers)
