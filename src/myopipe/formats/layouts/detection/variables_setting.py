"""Deciding whether a file's similar variables are one recording or several, or asking."""

import re

import numpy as np

from myopipe.errors import Answer
from myopipe.formats.interpret import roles
from myopipe.formats.layouts.detection import name_pattern
from myopipe.formats.layouts.detection.name_pattern import OPEN, OPEN_NUMBER, OPEN_WORD, fields_in, filled
from myopipe.formats.layouts.detection.questions import ask, flags
from myopipe.formats.layouts.detection.similar_variables import Similar, find_similar
from myopipe.formats.table import OFF, Options, Variables, listing

_MOVEMENT = re.compile(
    r"\b(rest|relax|fist|open|close|grip|grasp|pinch|point|flexion|extension|pronation|supination|wave|"
    r"rock|paper|scissors|thumb|walk|squat|sit|stand|jump|idle|neutral|cyl|hook|tip|palm|spher)(s|e?d|t?ing)?(\b|\d)"
)
# Where a signal was recorded, or with what: such variables are usually parts of one recording.
_PLACE = re.compile(r"left|right|upper|lower|arm|wrist|leg|grid|array|band|myo|device|sensor|probe|port|^emg ?\d+$")
_PROCESSED = re.compile(r"raw|filt|rect(if|\b)|env|rms|norm|smooth|mvc|clean|process|mean|summary|copy|backup")
_MEANINGS = {
    "label": "a class",
    "repetition": "a trial",
    "channel": "a channel",
    "subject": "a person",
    "session": "a session",
}


def detect(source: Variables, options: Options, label_file: dict[str, np.ndarray]) -> tuple[str | None, str]:
    """The pattern that the file's names settle, or else None and perhaps a note. In doubt, it asks."""
    similar = find_similar(source, options, label_file)
    if len(similar.names) < 2:
        return None, ""
    pattern = name_pattern.shared_pattern(similar.names, similar.are_vectors)
    if _ends_in_channels(pattern, similar):
        pattern = re.sub(r"(\.[^.{*]+)*\.\{\}$", "", pattern)
    if not pattern or _are_one_recording(pattern, similar):
        return None, ""
    if settled := _settled(pattern, similar):
        return settled, ""
    answers = _answers(pattern, similar)
    if answers and _may_be_several(pattern, similar, options):
        if similar.fit_side_by_side:
            answers.append(Answer("channels of one recording", {"variables": OFF}))
        if not similar.are_in_cells:
            answers.append(Answer(f"{similar.names[0]!r} alone", {"variables": similar.names[0]}))
        raise ask(f"holds {listing(similar.names, 6)}, and nothing tells what sets them apart", "variables", answers)
    if not answers or (similar.fit_side_by_side and (similar.are_vectors or _are_places(similar))):
        return None, ""
    return None, f"if {listing(similar.names, 4)} are recordings of their own, set {flags(answers[0].settings)}"


def _ends_in_channels(pattern: str, similar: Similar) -> bool:
    """Whether each trial is a struct with a vector for each channel: trial1.biceps, trial1.triceps."""
    is_trial = similar.are_in_cells or "repetition" in fields_in(pattern)
    return similar.are_vectors and is_trial and pattern.endswith(f".{OPEN_WORD}") and not _are_movements(similar)


def _are_one_recording(pattern: str, similar: Similar) -> bool:
    are_channels = similar.are_vectors and fields_in(pattern) == ["channel"] and not re.search(r"\{#?\}|\*", pattern)
    return similar.fit_side_by_side and (are_channels or similar.labels == "shared by sample")


def _settled(pattern: str, similar: Similar) -> str | None:
    """The pattern with its open field named, if the rest of the file leaves no doubt."""
    places, fields = OPEN.findall(pattern), fields_in(pattern)
    if len(places) != 1:
        return None if places else pattern
    if similar.labels == "by variable":
        return OPEN.sub("*", pattern) if "repetition" in fields else filled(pattern, ["repetition"])
    if similar.labels == "shared by trial" and _are_places(similar) and "channel" not in fields:
        return filled(pattern, ["channel"])
    if similar.dimensions == 2 and places == [OPEN_WORD] and "channel" in fields and "label" not in fields:
        return filled(pattern, ["label"])
    if similar.dimensions == 2 and similar.are_in_cells and places == [OPEN_NUMBER] and "repetition" not in fields:
        return filled(pattern, ["repetition"])
    return None


def _may_be_several(pattern: str, similar: Similar, options: Options) -> bool:
    """Whether to ask, rather than read the largest with what fits beside it."""
    if similar.are_in_cells or _are_movements(similar) or set(fields_in(pattern)) - {"channel"}:
        return True
    count = sum(not _PROCESSED.search(roles.words_of(name)) for name in similar.names)
    if count > 1 and (similar.are_sheets or similar.dimensions > 2 or similar.labels):
        return True
    if not similar.fit_side_by_side:
        return count > (1 if OPEN_NUMBER in pattern and not similar.are_vectors else 2)
    are_crossed = not similar.are_vectors and name_pattern.crossed(pattern, similar.names)
    if options.channels or (_are_places(similar) and not are_crossed):
        return False
    if similar.are_vectors:  # such as HC_ch1, and unlike biceps
        return "channel" in fields_in(pattern) and len({re.sub(r"\d+$", "", name) for name in similar.names}) > 2
    return count > 2


def _are_movements(similar: Similar) -> bool:
    words = {roles.words_of(name) for name in similar.names}
    if similar.are_vectors and words == {"flexion", "extension"}:  # the usual two sites of a prosthesis
        return False
    return 2 * sum(bool(_MOVEMENT.search(each)) for each in words) > len(words)


def _are_places(similar: Similar) -> bool:
    """Whether each is named after a muscle, a side or a device."""
    words = [roles.words_of(name) for name in similar.names]
    are_places = all(_PLACE.search(each) or roles.is_muscle(each) for each in words)
    return are_places and not _are_movements(similar) and not any(map(_PROCESSED.search, words))


def _answers(pattern: str, similar: Similar) -> list[Answer]:
    first_is_label = (
        _are_movements(similar) or similar.dimensions > 2 or len(OPEN.findall(pattern)) > 1
    ) and similar.labels is None
    ways = [(pattern, way) for way in name_pattern.readings(pattern, similar.dimensions < 3, first_is_label)]
    if similar.labels == "shared by trial":
        ways.sort(key=lambda way: "channel" not in way[1])
    if two_words := name_pattern.crossed(pattern, similar.names):
        pairs = [("label", "channel"), ("channel", "label"), ("subject", "label"), ("label", "subject")]
        ways = [ways[0], *((two_words, pair) for pair in pairs), *ways[1:3]]
    return [
        Answer(f"{' and '.join(_MEANINGS[field] for field in way)} each", {"variables": filled(text, way)})
        for text, way in ways
    ]
