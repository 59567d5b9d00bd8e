"""What each part of a path is: from its words, from how it crosses with the others, and from the files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from myopipe.datasets.custom import words
from myopipe.datasets.custom.guessing.by_words import ROUNDS, by_words
from myopipe.datasets.custom.guessing.mixed_labels import mixed
from myopipe.datasets.custom.guessing.path_parts import Part
from myopipe.datasets.custom.guessing.verdicts import IGNORED, KINDS, Verdict
from myopipe.formats.table import listing

Held = Mapping[int, frozenset[str]]  # the values in some of the files, by the file's place among the paths


@dataclass(frozen=True)
class Inside:
    """What some of the files tell of themselves."""

    told: Mapping[str, Held] = field(default_factory=dict)  # any of subject, session and label
    has_one_channel: bool = False


def weigh(parts: Sequence[Part], inside: Inside) -> dict[Part, Verdict]:
    """A verdict on each part that varies, and on each number that a word explains."""
    return _Weighing(parts, inside).verdicts()


def mirrors(part: Part, held: Held) -> bool:
    """Whether each file holds the label, or the subject, that this part of its name spells."""
    named = [part.keys[place].lstrip("0") in {each.lstrip("0") for each in own} for place, own in held.items()]
    return part.varies and len(set(held.values())) > 1 and all(named)


class _Weighing:
    def __init__(self, parts: Sequence[Part], inside: Inside) -> None:
        self.inside, self.file_level = inside, parts[-1].level
        self.parts = [part for part in parts if part.kind != "separator"]
        self.found = by_words(parts)

    def verdicts(self) -> dict[Part, Verdict]:
        self._by_contents()
        self._pass_over_repeats()
        self._settle_subjects()
        self._settle_labels()
        self._label_by_elimination()
        self._pass_over_repeats()
        self._counters()
        self._folders_of_sessions()
        self._doubt_letters()
        self._doubt_mixed_labels()
        return {part: self.found[part] for part in self.parts if part in self.found}

    def _say(self, part: Part, reason: str, *roles: str) -> None:
        self.found[part] = Verdict(roles, reason)

    def _role(self, part: Part) -> str | None:
        return self.found[part].roles[0] if part in self.found else None

    def _letter(self, part: Part) -> str:
        """Where only a letter before it tells, as in S1. That is weaker than a word."""
        return self.found[part].word if part in self.found and len(self.found[part].word) == 1 else ""

    def _sure(self, role: str) -> list[Part]:
        return [part for part in self.parts if part in self.found and self.found[part].roles == (role,)]

    def _has(self, role: str) -> bool:
        return role in self.inside.told or bool(self._sure(role))

    def _open(self) -> list[Part]:
        return [part for part in self.parts if part.varies and part not in self.found]

    def _earlier(self, part: Part) -> list[Part]:
        return self.parts[: self.parts.index(part)]

    def _is_counter(self, part: Part) -> bool:
        """Whether it is a number that ends the file's name, and no measure such as 5kg."""
        later = self.parts[self.parts.index(part) + 1 :]
        is_last = part.level == self.file_level and all(p.kind == "stamp" or not p.varies for p in later)
        return part.kind != "text" and is_last and not any(words.all_among(p.distinct, words.UNITS) for p in later[:1])

    def _is_above_labels(self, part: Part) -> bool:
        """Whether it names folders that each hold several labels."""
        labels = self._sure("label")
        return part.level < self.file_level and all(p.level > part.level and not part.decides(p) for p in labels)

    def _may_be_session(self, repetition: Part) -> bool:
        """A folder called Trial1 may hold repetitions of its own. One called rep1 would not."""
        word = self.found[repetition].word
        return self._is_above_labels(repetition) and word != "r" and not word.startswith("rep")

    def _by_contents(self) -> None:
        told = self.inside.told
        for part in self.parts:
            role = self._role(part)
            mirrored = next((name for name in told if mirrors(part, told[name])), None)
            if mirrored and role in (None, "repetition", mirrored):
                self._say(part, f"repeats the {mirrored} that is in the file", IGNORED)
            elif role == "label" and role in told and part.kind == "number":
                del self.found[part]  # M1 may as well be a man, and the 3 of gestures_3 a person
            elif role and role in told:
                self._say(part, f"the files tell the {role}" if told[role] else f"no {role} is needed", IGNORED)
            elif role == "channel" and not self.inside.has_one_channel:
                self._say(part, "named as channels, but each file has several", "channel", "session", IGNORED)
            elif role == "label" and self._letter(part) == "c" and self.inside.has_one_channel:
                self._say(part, "'c' is for class or for channel", "label", "channel")
            elif role == "slice":
                self._say(part, "may number the slices of one recording", "slice", "repetition", IGNORED)

    def _pass_over_repeats(self) -> None:
        """A part that follows from the label or the subject, or that says again what another says, adds nothing."""
        ranked = sorted(self.parts, key=lambda p: (p not in self.found, bool(self._letter(p)), p.kind != "text"))
        for part in reversed([part for part in ranked if part.varies and self._role(part) != IGNORED]):
            own = self._role(part)
            for other, role in ((other, self._role(other)) for other in ranked if other is not part):
                if role == IGNORED or own not in (None, role) or not other.decides(part):
                    continue
                is_plain = bool(role) and self.found[other].is_sure and not self._letter(other)
                is_coarser = is_plain and role in ("label", "subject")
                if is_coarser or (part.decides(other) and (own or not role or self._has("label"))):
                    self._say(part, f"follows from the {role}" if role else "repeats another part", IGNORED)
                    break

    def _settle_subjects(self) -> None:
        subjects = self._sure("subject")
        people = [part for part in subjects if self.found[part].reason != KINDS]
        for place, part in enumerate(people if len(people) > 1 else ()):
            if place and self._letter(part) == "s":
                self._say(part, "follows 's', after the subject", "session")
            elif self._letter(part) and self._letter(people[-1]) != "s":
                roles = ("subject", "session", IGNORED) if all(map(self._letter, people)) else ("session", IGNORED)
                self._say(part, "one of two parts that may be the subject", *dict.fromkeys([*roles, "subject"]))
        for part in self._sure(IGNORED):  # S1 of the training set need not be S1 of the test set
            is_above = any(part in self._earlier(s) and s.varies and not s.decides(part) for s in subjects)
            if is_above and words.all_among(part.distinct, words.SPLITS):
                self._say(part, "sets, which may number their people apart", IGNORED, "subject", "session")

    def _settle_labels(self) -> None:
        labels = self._sure("label")
        strong = [part for part in labels if set(part.keys) != {"left", "right"} and not self._letter(part)]
        for part in labels if len(labels) > 1 else ():
            if len(strong) == 1 and part not in strong:
                del self.found[part]
            elif len(strong) != 1:
                self._say(part, "one of several parts that may be the label", "label", IGNORED, "session", "subject")

    def _label_by_elimination(self) -> None:
        if "label" in self.inside.told or any("label" in verdict.roles for verdict in self.found.values()):
            return None
        unknown = self._open()
        candidates = [part for part in unknown if not self._is_counter(part)] or unknown
        if len(candidates) == 1 and (text := candidates[0]).kind == "text":
            is_likely = len(unknown) == 1 or any(map(words.is_movement, text.distinct))
            is_likely |= self._has("subject") and unknown[-1].level == text.level
            if is_likely and not any(map(words.given_name, text.distinct)):
                return self._say(text, "the only part left that can be the label", "label")
        for part in unknown:
            roles = self._possible_roles(part)
            if part.kind != "optional":
                roles.insert(0 if part is candidates[-1] else 1, "label")
            self._say(part, "no word says what it is", *dict.fromkeys(roles))
        for part, verdict in list(self.found.items()) if not unknown else ():  # a word misled
            if part.varies and part.kind != "stamp":
                roles = ["label", *verdict.roles] if verdict.reason == KINDS else [*verdict.roles, "label"]
                self._say(part, f"{verdict.reason}, but nothing else gives a label", *roles)
        return None

    def _counters(self) -> None:
        """Of the parts that are left, only a number that counts the takes is sure."""
        unknown = self._open()
        is_only_kinds = {self.found[part].reason for part in self._sure("subject")} == {KINDS}
        for part in unknown:
            roles_before = [(self._role(p), p.kind) for p in self._earlier(part)]
            follows_label = any(role == "label" or (role, kind) == (IGNORED, "text") for role, kind in roles_before)
            is_placed = follows_label or ("label" in self.inside.told and self._has("subject"))
            is_alone = not any(p.kind != "text" and p.level == part.level for p in unknown if p is not part)
            is_counter = self._is_counter(part) and all(map(self._may_be_session, self._sure("repetition")))
            before = [p for p in self._earlier(part)[-1:] if p.level == part.level and p not in self.found]
            is_bare = all(p.kind != "text" or words.all_among(p.distinct, words.RECORDINGS) for p in before)
            is_placed &= self._has("subject") or (is_bare and part.counts_up)  # H1 or 104 may be a person
            if is_counter and part.kind == "optional":
                self._say(part, "a number on the later takes", "repetition")
            elif is_counter and is_placed and is_alone and not is_only_kinds:
                self._say(part, "a number at the end of the name", "repetition")
            elif part.kind == "number" and self._sure("label") and len(part.distinct) == len(part.values):
                self._say(part, "a number that no two files share", IGNORED)
            else:
                self._say(part, "no word says what it is", *self._possible_roles(part))

    def _possible_roles(self, part: Part) -> list[str]:
        people = [each for each in self._sure("subject") if self.found[each].reason != KINDS]
        if part.kind == "optional":
            roles = ["repetition", "session", IGNORED]
        elif people and part in self._earlier(people[0]) and part.kind == "text":  # groups, or the people themselves
            roles = ["subject", IGNORED, "session", "label"]
        elif self._is_counter(part):
            roles = ["repetition", "session", IGNORED, "subject", "label"]
        elif people:
            roles = ["session", IGNORED, "repetition", "label", "subject"]
        else:
            roles = ["subject", "session", IGNORED, "repetition", "label"]
        roles += ["channel"] * self.inside.has_one_channel
        return [role for role in roles if role not in self.inside.told]

    def _folders_of_sessions(self) -> None:
        repetitions = self._sure("repetition")
        folders = [part for part in self.parts if part in self.found and self._is_above_labels(part)]
        for part in folders if not self._has("session") else ():
            is_dated = part.is_date and self._role(part) == IGNORED and 2 * len(part.distinct) <= len(part.values)
            is_dated = is_dated and not any(subject.decides(part) for subject in self._sure("subject"))
            if (is_dated or self.found[part].reason == ROUNDS) and not self._has("subject"):
                self._say(part, "occasions, of one person or of several", "session", "subject", "repetition", IGNORED)
            elif is_dated:
                self._say(part, "a folder for each date", "session")
            elif part in repetitions and part.level < repetitions[-1].level and self._may_be_session(part):
                self._say(part, "a folder with its own repetitions of the labels", "session")

    def _doubt_letters(self) -> None:
        """S1 is the subject only where it leads, and where no other part may name the people."""
        for part in self._sure("subject"):
            letter, earlier = self._letter(part), self._earlier(part)
            rivals = [p for p, verdict in self.found.items() if "subject" in verdict.roles and not verdict.is_sure]
            has_rival = any(p in earlier or (p.kind == "text" and p.level < self.file_level) for p in rivals)
            trails = part.level == self.file_level and "label" in map(self._role, earlier) and not self._has("session")
            is_padded = letter != "s" and all(len(value) > 1 for value in part.distinct)
            if letter and part.varies and ((letter == "s" and has_rival) or (trails and not is_padded)):
                self._say(part, f"{letter!r} may stand for several things", "subject", "session", "repetition", IGNORED)
                for rival in rivals if letter == "s" else ():
                    roles = sorted(self.found[rival].roles, key=lambda role: role not in ("session", "subject"))
                    self.found[rival] = self.found[rival]._replace(roles=tuple(roles))

    def _doubt_mixed_labels(self) -> None:
        for part in self._sure("label"):
            if part.kind == "text" and (examples := mixed(part.distinct)):
                question = f"Are {listing(examples, 4)} classes of their own, with no person or take in their names?"
                self.found[part] = self.found[part]._replace(question=question)
