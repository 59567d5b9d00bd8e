"""Reading a pattern off the names of a file's variables or sheets, such as "{label}_ch{channel}" off cyl_ch1."""

import re
from collections.abc import Sequence
from itertools import permutations, takewhile

from myopipe.errors import Answer
from myopipe.formats.interpret import roles
from myopipe.formats.layouts.detection.questions import ask, flags
from myopipe.formats.table import listing

_BEFORE_A_NUMBER = {
    "channel": r"ch|chan|channel|electrode",
    "repetition": r"trial|rep|repetition|take|run|idx|epoch|sweep|recording|segment|(data ?)?block",
    "subject": r"sub|subj|subject|participant|patient|user|person",
    "session": r"ses|sess|session|day",
    "label": "|".join(roles.LABEL_NAMES),
}
_MOVEMENT = re.compile(
    r"\b(rest|relax|fist|open|close|grip|grasp|pinch|point|flexion|extension|pronation|supination|wave|"
    r"rock|paper|scissors|thumb|walk|squat|sit|stand|jump|idle|neutral|cyl|hook|tip|palm|spher)(s|e?d|t?ing)?(\b|\d)"
)
_VERSION = re.compile(r"raw|filt|rect|env|rms|norm|smooth|mvc|clean|process|mean|summary")
_SPLIT = r"train(ing)?|test(ing)?|val(id|idation)?"
_OPEN = "{}"
_MEANINGS = {"label": "a class", "repetition": "a trial", "channel": "a channel", "subject": "a person"}


def propose(names: list[str], *, are_vectors: bool, fit_together: bool, are_labelled: bool) -> tuple[str | None, str]:
    """The pattern that names of like recordings settle, or else a note; or a question.

    `names` begin with the largest. They `fit_together` if they could be read side by side as channels, and
    `are_labelled` if a label stands beside each.
    """
    if len(names) < 2:
        return None, ""
    segments = _segments(names, are_vectors)
    while segments and ("{" not in segments[-1] or (are_vectors and _is_only_channel(segments))):
        if "*" in segments[-1]:
            break
        segments.pop()
    text = ".".join(segments)
    if not text or (are_vectors and fit_together and _fields(text) == ["channel"]):
        return None, ""
    if _OPEN not in text:
        return text, ""
    has_cells = _OPEN in segments and any(re.search(r"\.\d+(\.|$)", name) for name in names)
    if are_labelled and text.count(_OPEN) == 1:
        return text.replace(_OPEN, "*" if "{repetition}" in text else "{repetition}"), ""
    if text.count(_OPEN) == 1 and not are_vectors:
        if "{channel}" in text and "{label}" not in text and not has_cells and not _is_numbered(text, names):
            return text.replace(_OPEN, "{label}"), ""
        if has_cells and "{repetition}" not in text:
            return text.replace(_OPEN, "{repetition}"), ""
    has_movements = sum(bool(_MOVEMENT.search(roles.words_of(name))) for name in names) >= len(names) / 2
    answers = _answers(text, are_vectors, has_movements or not (has_cells or _is_numbered(text, names)))
    is_series = sum(not _VERSION.search(name.lower()) for name in names) > 2 and not fit_together
    if answers and (has_cells or has_movements or is_series or set(_fields(text)) - {"channel", ""}):
        if not has_cells:
            answers.append(Answer(f"{names[0]!r} alone", {"variables": names[0]}))
        if fit_together and are_vectors and "{channel}" in text:
            answers.append(Answer("a channel each", {"variables": "{channel}"}))
        raise ask(f"holds {listing(names, 6)}, and nothing tells what sets them apart", "variables", answers)
    if not answers or (fit_together and are_vectors):
        return None, ""
    return None, f"if {listing(names, 4)} are recordings of their own, set {flags(answers[0].settings)}"


def _segments(names: list[str], are_vectors: bool) -> list[str]:
    """What the names share at each depth, with a field, or an open one, where they differ."""
    paths = [name.split(".") for name in names]
    if len({len(path) for path in paths}) > 1:
        return [_OPEN]
    segments: list[str] = []
    for variants in zip(*paths, strict=True):
        pieces = [re.split(r"(\d+)", variant) for variant in variants]
        if len({len(each) for each in pieces}) > 1:
            pieces = [[variant] for variant in variants]
        segment = ""
        for place, values in enumerate(zip(*pieces, strict=True)):
            is_number, before = place % 2, roles.words_of(segment or "".join(segments[-1:]))
            field = _field_after(before, are_vectors) if is_number else None
            if field and f"{{{field}}}" in "".join([*segments, segment]):
                field = None
            if len(set(values)) == 1 and (field != "channel" or are_vectors):
                segment += values[0]
            else:
                segment += f"{{{field or ''}}}" if is_number else _words(values)
        segments.append(segment)
    return segments


def _field_after(words: str, are_vectors: bool) -> str | None:
    if are_vectors and re.search(r"(emg|sensor)$", words):
        return "channel"
    return next((f for f, names in _BEFORE_A_NUMBER.items() if re.fullmatch(f"(.* )?({names})(e?s)?", words)), None)


def _words(values: tuple[str, ...]) -> str:
    """Keep the whole words with which all begin and end."""
    start = re.sub(r"[^\W_]+$", "", _common_start(values))
    rests = [value.removeprefix(start) for value in values]
    end = _common_start([rest[::-1] for rest in rests])[::-1]
    end = re.sub(r"^[^\W_]*?(?=[\W_A-Z]|$)", "", end)
    is_split = all(re.fullmatch(_SPLIT, rest.removesuffix(end).lower()) for rest in rests)
    return f"{start}{'*' if is_split else _OPEN}{end}"


def _common_start(texts: Sequence[str]) -> str:
    return "".join(letters[0] for letters in takewhile(lambda each: len(set(each)) == 1, zip(*texts, strict=False)))


def _fields(text: str) -> list[str]:
    return re.findall(r"\{(\w*)\}", text)


def _is_only_channel(segments: list[str]) -> bool:
    """Whether the last depth only lists the channels of a struct, which is then read whole."""
    return len(segments) > 1 and _fields(segments[-1]) == ["channel"] and not segments[-1].startswith("{")


def _is_numbered(text: str, names: list[str]) -> bool:
    start = text.partition(_OPEN)[0]
    return all(name.removeprefix(start)[:1].isdigit() for name in names)


def _answers(text: str, are_vectors: bool, label_first: bool) -> list[Answer]:
    order = ["label", "repetition"] if label_first else ["repetition", "label"]
    order = [*order, "subject", *["channel"] * are_vectors]
    free = [field for field in order if f"{{{field}}}" not in text]
    answers = []
    for fields in list(permutations(free, text.count(_OPEN)))[:6]:
        pattern = text
        for field in fields:
            pattern = pattern.replace(_OPEN, f"{{{field}}}", 1)
        answers.append(Answer(f"{' and '.join(_MEANINGS[field] for field in fields)} each", {"variables": pattern}))
    return answers
