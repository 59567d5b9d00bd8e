"""Asking how a file is laid out."""

import shlex
from collections.abc import Mapping, Sequence

from myopipe.errors import Answer, Question
from myopipe.formats.table import setting


def flags(settings: Mapping[str, str]) -> str:
    return " ".join(f"--{name.replace('_', '-')}={shlex.quote(value)}" for name, value in settings.items())


def ask(doubt: str, about: str, answers: Sequence[Answer]) -> Question:
    """`about` is the setting in doubt, and `answers` come likeliest first."""
    choices = "; ".join(f"{flags(answer.settings)} for {answer.meaning}" for answer in answers)
    return Question(f"{doubt}. Set {setting(about)}: {choices}.", about, answers)
