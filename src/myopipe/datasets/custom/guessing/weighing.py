"""What each part of a path is: from its words, from how it crosses with the others, and from the files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from myopipe.datasets.custom import words
from myopipe.datasets.custom.guessing.parts import Part

IGNORED = "other"

_MOVEMENTS = "names of movements"


class Verdict(NamedTuple):
    roles: tuple[str, ...]  # the likeliest first; more than one is a question
    reason: str

    @property
    def names_movements(self) -> bool:
        return self.reason == _MOVEMENTS


@dataclass(frozen=True)
class Inside:
    """What some of the files tell of themselves."""

    # For any of subject, session and label, the values in each file, by the file's place among the paths.
    told: Mapping[str, Mapping[int, frozenset[str]]] = field(default_factory=dict)
    has_one_channel: bool = False


def weigh(parts: Sequence[Part], inside: Inside, by_words_only: bool = False) -> dict[Part, Verdict]:
    """A verdict on each part that varies, and on each number that a word explains."""
    return _Scales(list(parts), inside).verdicts(by_words_only)


def mirrors(part: Part, labels: Mapping[int, frozenset[str]]) -> bool:
    """Whether each file holds the label, or the subject, that this part of its name spells."""
    named = [part.keys[place].lstrip("0") in {x.casefold().lstrip("0") for x in held} for place, held in labels.items()]
    return part.varies and len(set(labels.values())) > 1 and all(named)


class _Scales:
    def __init__(self, parts: list[Part], inside: Inside) -> None:
        self.inside, self.file_level = inside, parts[-1].level
        self.parts = [part for part in parts if part.kind != "separator"]
        self.found: dict[Part, Verdict] = {}
        self.letters: dict[Part, str] = {}  # for the parts that only a letter explains

    def verdicts(self, by_words_only: bool) -> dict[Part, Verdict]:
        for part in self.parts:
            self._by_words(part)
        if by_words_only:
            return self.found
        self._by_contents()
        self._pass_over_repeats()
        self._settle_rivals()
        self._label_by_elimination()
        self._pass_over_repeats()
        self._the_rest()
        self._doubt_letters()
        self._dated_sessions()
        return {part: self.found[part] for part in self.parts if part in self.found}

    def _say(self, part: Part, reason: str, *roles: str) -> None:
        self.found[part] = Verdict(roles, reason)

    def _sure(self, role: str) -> list[Part]:
        return [part for part in self.parts if part in self.found and self.found[part].roles == (role,)]

    def _has(self, role: str) -> bool:
        return role in self.inside.told or bool(self._sure(role))

    def _open(self) -> list[Part]:
        return [part for part in self.parts if part.varies and part not in self.found]

    def _before(self, part: Part) -> Part | None:
        earlier = self.parts[: self.parts.index(part)]
        return next((p for p in reversed(earlier) if not words.all_among(p.distinct, words.FILLERS)), None)

    def _by_words(self, part: Part) -> None:
        before = self._before(part)
        is_beside = before is not None and before.level == part.level
        said = {" ".join(words.words_in(value)[-1:]) for value in before.distinct} if before else set()
        cues = {words.cue(word) for word in said}
        role, word = cues.pop() if len(cues) == 1 else None, min(said, default="")
        if not is_beside and (role in ("repetition", "slice") or (before and before.varies)):
            role = None
        if not part.varies:
            role = role or (words.LETTERS.get(word) if word in ("s", "p") else None)
            if part.kind == "number" and is_beside and role in ("subject", "session") and not self._has(role):
                self._say(part, f"follows {word!r}", role)
                self.letters |= {part: word} if len(word) == 1 else {}
        elif part.kind == "stamp" and role not in ("subject", "session"):
            self._say(part, "a date or time" if part.is_date else "an id", IGNORED)
        elif part.kind == "text" and self._by_own_words(part, role):
            pass
        elif before and is_beside and part.kind == "number" and said <= words.KINDS_OF_PEOPLE and before.varies:
            self._say(part, "numbers each kind of person", "subject")
        elif before and is_beside and part.kind == "number" and said <= words.SPLITS:
            for each in (before, part) if before.varies else (part,):
                self._say(each, "a round of training or testing", "repetition")
        elif role and part.kind != "optional":
            self._say(part, f"follows {word!r}", role)
            if before and before.varies:
                self._say(before, "words for one thing", IGNORED)
        elif part.kind == "number" and is_beside and len(said) == 1 and word in words.LETTERS:
            self._say(part, f"follows {word!r}", words.LETTERS[word])
            self.letters[part] = word

    def _by_own_words(self, part: Part, cued: str | None) -> bool:
        values = part.distinct
        names = [words.given_name(value) for value in values]
        all_words = {word for value in values for word in words.words_in(value)}
        if words.all_among(values, words.KINDS_OF_PEOPLE):
            self._say(part, "kinds of people", "subject")
        elif words.all_among(values, words.CIRCUMSTANCES):
            self._say(part, "circumstances", IGNORED)
        elif words.all_among(values, words.SPLITS):
            self._say(part, "somebody's split into training and test", IGNORED)
        elif all_words and all(w in words.SPLITS or words.cue(w) in ("repetition", "session") for w in all_words):
            self._say(part, "rounds of training or testing", "repetition")
        elif words.mostly([words.is_movement(v) or words.cue("".join(words.words_in(v))) == "label" for v in values]):
            if cued in ("subject", "session"):
                self._say(part, f"movements, where a {cued} is announced", "label", cued)
            else:
                self._say(part, _MOVEMENTS, "label")
        elif cued == "subject" or (words.mostly(names) and not any(map(words.is_movement, values))):
            known = [name for name in names if name]
            keys = set(part.keys)
            if len(set(known)) < len(known) or any(k[:end] in keys for k in keys for end in range(3, len(k))):
                self._say(part, "names, some of which may be one person's", "subject", "session", IGNORED)
            else:
                self._say(part, "names of people", "subject")
        return part in self.found

    def _by_contents(self) -> None:
        told = self.inside.told
        for part in self.parts:
            role = self.found[part].roles[0] if part in self.found else None
            mirrored = next((name for name in told if mirrors(part, told[name])), None)
            if mirrored and role in (None, "repetition", mirrored):
                self._say(part, f"repeats the {mirrored} that is in the file", IGNORED)
            elif role == "label" and role in told and part in self.letters:
                del self.found[part]  # M1 may as well be a man, and C1 a control
            elif role in told:
                self._say(part, f"the files tell the {role}", IGNORED)
            elif role == "channel" and not self.inside.has_one_channel:
                self._say(part, "named as channels, but each file has several", "channel", "session", IGNORED)
            elif role == "label" and self.letters.get(part) == "c" and self.inside.has_one_channel:
                self._say(part, "'c' is for class or for channel", "label", "channel")

    def _pass_over_repeats(self) -> None:
        """A part that follows from the label or the subject, or that says again what another says, adds nothing."""
        ranked = sorted(self.parts, key=lambda p: (p not in self.found, p in self.letters, p.kind != "text"))
        for part in reversed([part for part in ranked if part.varies]):
            own = self.found[part].roles[0] if part in self.found else None
            for other in ranked if own != IGNORED else ():
                role = self.found[other].roles[0] if other in self.found else None
                if other is part or role == IGNORED or own not in (None, role) or not other.decides(part):
                    continue
                is_coarser = role == "label" or (role == "subject" and other not in self.letters)
                if is_coarser or (part.decides(other) and (own or not role or self._has("label"))):
                    self._say(part, f"follows from the {role}" if role else "repeats another part", IGNORED)
                    break

    def _settle_rivals(self) -> None:
        subjects = self._sure("subject")
        for place, part in enumerate(subjects):
            if len(subjects) > 1 and part in self.letters:
                is_session = self.letters[part] == "s" and place > 0 and subjects[0] not in self._kinds_of_people()
                if is_session:
                    self._say(part, "follows 's', after the subject", "session")
                elif self.letters.get(subjects[-1]) != "s":
                    self._say(part, "one of two parts that may be the subject", "subject", "session", IGNORED)
        if len(labels := self._sure("label")) > 1:
            for part in labels:
                self._say(part, "one of several parts that may be the label", "label", IGNORED, "session")
        for part in self._sure("slice"):
            self._say(part, "may number the slices of one recording", "slice", "repetition", IGNORED)
        for part in self._sure(IGNORED):  # S1 of the training set need not be S1 of the test set
            is_above = any(self.parts.index(part) < self.parts.index(s) and s.varies for s in subjects)
            if is_above and words.all_among(part.distinct, words.SPLITS) and not any(s.decides(part) for s in subjects):
                self._say(part, "sets, which may number their people apart", IGNORED, "subject", "session")

    def _kinds_of_people(self) -> list[Part]:
        return [part for part in self.parts if words.all_among(part.distinct, words.KINDS_OF_PEOPLE)]

    def _label_by_elimination(self) -> None:
        if "label" in self.inside.told or any("label" in verdict.roles for verdict in self.found.values()):
            return
        unknown = self._open()
        if unknown and unknown[0].kind == "text":
            text, rest = unknown[0], unknown[1:]
            is_numbered = len(rest) == 1 and rest[0].kind != "text" and self._is_last(rest[0])
            is_likely = any(map(words.is_movement, text.distinct))
            is_likely |= is_numbered and self._has("subject") and rest[0].level == text.level
            if (not rest or (is_numbered and is_likely)) and not any(map(words.given_name, text.distinct)):
                self._say(text, "the only part left that can be the label", "label")
                return
        for part in unknown:
            self._doubt(part, may_be_label=True)
        if not unknown:  # a word misled, or the labels are elsewhere
            for part, (roles, reason) in list(self.found.items()):
                if part.varies and part.kind != "stamp":
                    self._say(part, f"{reason}, but nothing else gives a label", *roles, "label")

    def _is_last(self, part: Part) -> bool:
        later = self.parts[self.parts.index(part) + 1 :]
        return part.level == self.file_level and all(p.kind == "stamp" or not p.varies for p in later)

    def _the_rest(self) -> None:
        unknown = self._open()
        for part in unknown:
            earlier = self.parts[: self.parts.index(part)]
            follows_label = any(
                self.found[p].roles[0] == "label" or (p.kind == "text" and self.found[p].roles == (IGNORED,))
                for p in earlier
                if p in self.found
            )
            is_counter = part.kind != "text" and self._is_last(part) and not self._has_unit(part)
            is_placed = follows_label or ("label" in self.inside.told and self._has("subject"))
            is_alone = not any(p.kind != "text" and p.level == part.level for p in unknown if p is not part)
            is_free = all(each.level < part.level and self._spans_labels(each) for each in self._sure("repetition"))
            if part.kind == "optional" and is_counter and is_free:
                self._say(part, "a number on the later takes", "repetition")
            elif is_counter and is_placed and is_alone and is_free:
                self._say(part, "a number at the end of the name", "repetition")
            elif part.kind == "number" and self._sure("label") and len(part.distinct) == len(part.values):
                self._say(part, "a number that no two files share", IGNORED)
            else:
                self._doubt(part, may_be_label=False)
        repetitions = self._sure("repetition")
        outer = [part for part in repetitions if part.level < repetitions[-1].level and self._spans_labels(part)]
        for part in outer if not self._has("session") else ():
            self._say(part, "a folder with its own repetitions of the labels", "session")

    def _has_unit(self, part: Part) -> bool:
        after = self.parts[self.parts.index(part) + 1 :][:1]
        return any(words.all_among(each.distinct, words.UNITS) for each in after)

    def _spans_labels(self, part: Part) -> bool:
        return all(label.level > part.level and not part.decides(label) for label in self._sure("label"))

    def _doubt(self, part: Part, may_be_label: bool) -> None:
        is_late = self._is_last(part)
        roles = ["repetition", "session", "subject"] if is_late and part.kind != "text" else ["subject", "session"]
        roles += ["repetition", IGNORED, "label"]
        if self._has("subject"):  # then it could only be a part of the subject
            roles = [role for role in roles if role != "subject"] + ["subject"]
        if may_be_label:
            roles.insert(0 if part.kind == "text" or is_late else 1, "label")
        if self.inside.has_one_channel:
            roles.append("channel")
        if part.kind == "optional":
            roles = ["repetition", "session", IGNORED]
        possible = (role for role in dict.fromkeys(roles) if role not in self.inside.told)
        self._say(part, "no word says what it is", *possible)

    def _doubt_letters(self) -> None:
        """S1 is a subject only where it leads, and nothing before it may be one."""
        for part in self._sure("subject"):
            if self.letters.get(part) != "s" or not part.varies:
                continue
            earlier = [self.found[p].roles for p in self.parts[: self.parts.index(part)] if p in self.found]
            has_rival = any(len(roles) > 1 and "subject" in roles for roles in earlier)
            trails = part.level == self.file_level and ("label",) in earlier and not self._has("session")
            if has_rival or trails:
                self._say(part, "'s' is for subject, session or sample", "subject", "session", "repetition")

    def _dated_sessions(self) -> None:
        for part in self._sure(IGNORED):
            is_folder = part.is_date and part.level < self.file_level and 2 * len(part.distinct) <= len(part.values)
            is_new = not any(subject.decides(part) for subject in self._sure("subject"))
            if is_folder and is_new and self._spans_labels(part) and not self._has("session"):
                self._say(part, "a folder for each date", "session")
