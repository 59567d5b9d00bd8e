"""What is made of one part of the paths."""

from typing import NamedTuple

IGNORED = "other"
MOVEMENTS = "names of movements"
KINDS = "kinds of people"


class Verdict(NamedTuple):
    roles: tuple[str, ...]  # fields of a pattern, the likeliest first; more than one is a question
    reason: str
    word: str = ""  # the word or letter before it, where that is the reason
    question: str = ""  # to ask, where it is not just what the part is

    @property
    def is_sure(self) -> bool:
        return len(self.roles) == 1 and not self.question
