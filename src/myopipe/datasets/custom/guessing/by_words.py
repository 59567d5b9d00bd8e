"""What the words in and before each part of a path say that it is."""

from collections.abc import Sequence

from myopipe.datasets.custom import words
from myopipe.datasets.custom.guessing.path_parts import Part
from myopipe.datasets.custom.guessing.verdicts import IGNORED, KINDS, MOVEMENTS, Verdict
from myopipe.formats.interpret.roles import is_muscle

ROUNDS = "rounds of training or testing"
_PEOPLE = ("subject", "session")
_OWN_WORDS = (
    (words.KINDS_OF_PEOPLE, Verdict(("subject",), KINDS)),
    (words.OCCASIONS, Verdict(("session",), "occasions")),
    (words.CIRCUMSTANCES, Verdict((IGNORED,), "circumstances")),
    (words.SPLITS, Verdict((IGNORED,), "somebody's split into training and test")),
)


def by_words(parts: Sequence[Part]) -> dict[Part, Verdict]:
    """A verdict on each part that words explain. One that never varies may still be the subject or the session."""
    found: dict[Part, Verdict] = {}
    before = None
    for part in (part for part in parts if part.kind != "separator"):
        if part.varies:
            found |= _of_varying(part, before)
        elif part.kind == "number" and before and before.level == part.level:
            role, word = _announced(part, before)
            role = "subject" if word in ("s", "p") else role
            if role in _PEOPLE and all(verdict.roles != (role,) for verdict in found.values()):
                found[part] = Verdict((role,), f"follows {word!r}", word)
        before = before if words.all_among(part.distinct, words.FILLERS) else part
    return found


def _last_words(part: Part | None) -> set[str]:
    return {"".join(words.words_in(value)[-1:]) for value in part.distinct} if part else set()


def _announced(part: Part, before: Part | None) -> tuple[str, str]:
    """The role that the word before announces, or "", and that word. A folder above speaks only for people."""
    said = _last_words(before)
    is_above = before is not None and before.level != part.level
    cues = {words.cue(word, or_plural=is_above) or "" for word in said}  # gestures_2 is no gesture
    role = cues.pop() if len(cues) == 1 else ""
    if before and is_above and (role not in _PEOPLE or before.varies):
        return "", ""
    return role, min(said) if role or len(said) == 1 else ""


def _of_varying(part: Part, before: Part | None) -> dict[Part, Verdict]:
    role, word = _announced(part, before)
    if part.kind == "stamp" and role not in _PEOPLE:
        return {part: Verdict((IGNORED,), "a date or time" if part.is_date else "an id")}
    if part.kind == "text" and (verdict := _by_own_words(part, role)):
        return {part: verdict}
    if not before or part.kind == "optional":
        return {}
    is_numbered = part.kind == "number" and before.level == part.level
    if is_numbered and _last_words(before) <= words.KINDS_OF_PEOPLE:
        return {part: Verdict(("subject",), "numbers each kind of person")}
    if is_numbered and _last_words(before) <= words.SPLITS:
        return dict.fromkeys((before, part) if before.varies else (part,), Verdict(("repetition",), ROUNDS))
    if role:
        spellings = {before: Verdict((IGNORED,), "words for one thing")} if before.varies else {}
        return {part: Verdict((role,), f"follows {word!r}", word)} | spellings
    if is_numbered and word in words.LETTERS:
        return {part: Verdict((words.LETTERS[word],), f"follows {word!r}", word)}
    return {}


def _by_own_words(part: Part, announced: str) -> Verdict | None:
    values = part.distinct
    if known := next((verdict for vocabulary, verdict in _OWN_WORDS if words.all_among(values, vocabulary)), None):
        return known
    all_words = {word for value in values for word in words.words_in(value)}
    if all_words and all(word in words.SPLITS or words.cue(word) in ("repetition", "session") for word in all_words):
        return Verdict(("repetition",), ROUNDS)
    if all(map(is_muscle, values)) and not any(map(words.is_movement, values)):
        return Verdict(("channel", "label", IGNORED), "names of muscles")
    if words.mostly([words.is_movement(v) or words.cue("".join(words.words_in(v))) == "label" for v in values]):
        if announced in _PEOPLE:
            return Verdict(("label", announced), f"movements, where a {announced} is announced")
        return Verdict(("label",), MOVEMENTS)
    names = [words.given_name(value) for value in values]
    if announced != "subject" and (not words.mostly(names) or any(map(words.is_movement, values))):
        return None
    known_names, keys = [name for name in names if name], set(part.keys)
    if len(set(known_names)) < len(known_names) or any(k[:end] in keys for k in keys for end in range(3, len(k))):
        return Verdict(("subject", "session", IGNORED), "names, some of which may be one person's")
    return Verdict(("subject",), "names of people")
