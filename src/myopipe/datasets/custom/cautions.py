"""Signs that a folder's subjects, repetitions or rate are not what its settings make of them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from myopipe.datasets.custom import words
from myopipe.datasets.custom.path_pattern import PathPattern
from myopipe.formats.interpret.timing import same_rate
from myopipe.formats.table import key, listing
from myopipe.recording import Signals, emg_columns
from myopipe.support.names import natural_order

_FEWEST_JOINS = 24  # times the channels; with fewer, ends may meet by chance
_GROUPS = words.KINDS_OF_PEOPLE | words.SPLITS | words.OCCASIONS | words.CIRCUMSTANCES


class Ends(NamedTuple):
    """What shows whether a trial continues another."""

    first: np.ndarray  # (channels,)
    last: np.ndarray  # (channels,)
    length: int
    seconds: float

    @classmethod
    def of(cls, signals: Signals) -> "Ends":
        first, last = signals.samples[[0, -1]][:, emg_columns(signals.channels)]
        return cls(first, last, len(signals.samples), len(signals.samples) / signals.rate_hz)


def doubtful_subjects(pattern: PathPattern, fields: Mapping[str, Mapping[str, str]]) -> Iterator[str]:
    """`fields` are what the pattern reads in each relative path."""
    if "subject" not in pattern.fields:
        return
    for folders in _ignored_levels(pattern, fields):
        subjects: dict[str, set[str]] = defaultdict(set)
        for name, folder in folders.items():
            subjects[folder].add(fields[name]["subject"])
        folder = max(subjects, key=lambda folder: len(subjects[folder]))
        if len(subjects[folder]) > 1:
            yield (
                f"The pattern ignores the folders {listing(list(subjects), 3)}, and {folder!r} holds several "
                f'"subjects" ({listing(sorted(subjects[folder]), 3)}). If each folder is one person, this is no test '
                "on new people: put {subject} in the folder's place in custom.pattern."
            )
            break
    if alike := _one_person(sorted({own["subject"] for own in fields.values()}, key=natural_order)):
        yield (
            f"The subjects {listing(alike, 3)} count as different people. If they are one, this is no test on new "
            "people: give them one name, or mark what differs as {session} in custom.pattern."
        )


def _one_person(subjects: Sequence[str]) -> list[str]:
    """Subjects whose names differ only in spelling or by an occasion, as 1 and 01, day1 and day2, or S1-1 and S1-2."""
    people: dict[str, list[str]] = defaultdict(list)
    for subject in subjects:
        name = key(subject)
        for word in words.words_in(subject):
            if word in words.OCCASIONS or words.cue(word) in ("session", "repetition"):
                name = re.sub(rf"{word}[-_ ]?(\d+|[a-z](?![a-z]))?", "", name)
        stem = re.sub(r"[-_ ]\d$", "", name)
        name = stem if re.search(r"\d$", stem) or words.given_name(stem) == stem else name
        people[name.strip("-_ ").lstrip("0")].append(subject)
    return next((names for names in people.values() if len(set(map(key, names))) > 1), [])


def _ignored_levels(pattern: PathPattern, fields: Mapping[str, Mapping[str, str]]) -> Iterator[dict[str, str]]:
    """For each level of folders that tells something no field does, the folder that each file lies in."""
    levels = pattern.text.split("/")
    by_level: dict[int, dict[str, str]] = defaultdict(dict)
    for name in fields:
        parts = name.split("/")
        aligned = list(levels)
        if "**" in levels:
            aligned[levels.index("**") : levels.index("**") + 1] = ["*"] * (len(parts) - len(levels) + 1)
        for depth, level in enumerate(aligned[: len(parts) - 1]):
            if "{" not in level.replace("{other", ""):
                by_level[depth][name] = "/".join(parts[: depth + 1])
    for folders in by_level.values():
        own = {name: folder.rpartition("/")[2] for name, folder in folders.items()}
        pairs = ({(fields[name][role], own[name]) for name in own} for role in pattern.fields - {"subject"})
        is_told = any(len(found) == len({value for value, _ in found}) for found in pairs)
        if len(set(own.values())) > 1 and not is_told and not words.all_among(set(own.values()), _GROUPS):
            yield folders


def sliced_holds(series: Sequence[Sequence[Ends]], are_files: bool) -> Iterator[str]:
    """`series` are the repetitions of each subject's session and label, in order."""
    if evidence := signs_of_slices(series, are_files):
        remedy = (
            "Mark their number as {slice} in custom.pattern, which joins them and tests on another part of the hold"
        )
        yield (
            f'The "repetitions" look like consecutive slices of one hold: {evidence}. A score on new repetitions is '
            f"then too high. {f'{remedy} (new_time)' if are_files else 'Test on another session or person'}."
        )


def signs_of_slices(series: Sequence[Sequence[Ends]], are_files: bool) -> str:
    """What suggests that each series is one hold, or else ""."""
    series = [ends for ends in series if len(ends) > 2]
    if not series:
        return ""
    if _continue(series):
        return "each begins where the one before it ends"
    seconds = max(each.seconds for ends in series for each in ends)
    is_uniform = all(len({each.length for each in ends[:-1]}) == 1 for ends in series)
    count = int(np.median([len(ends) for ends in series]))
    if are_files and is_uniform and seconds <= 1 and count >= (20 if seconds > 0.5 else 10):
        return f"each label has many files of just {seconds:.3g} s"
    return ""


def _continue(series: Sequence[Sequence[Ends]]) -> bool:
    """Whether a trial's end is much nearer the next one's start than its start is to the next one's end."""
    pairs = [(a, b) for ends in series for a, b in pairwise(ends) if a.first.shape == b.first.shape]
    joins = np.concatenate([[], *(np.abs(b.first - a.last) for a, b in pairs)])
    others = np.concatenate([[], *(np.abs(b.last - a.first) for a, b in pairs)])
    nearer, farther = np.count_nonzero(joins < others), np.count_nonzero(joins > others)
    count = nearer + farther
    return bool(count >= _FEWEST_JOINS and nearer - farther > max(4 * np.sqrt(count), count / 3))


def slow_files(rates: Mapping[str, float], rate_hz: float) -> Iterator[str]:
    """`rates` are those of the files, by name, and `rate_hz` what all are brought to."""
    slow = [name for name, rate in rates.items() if same_rate(rate, rate_hz)]
    if len(slow) < len(rates):
        yield (
            f"All files were brought down to {rate_hz:g} Hz, from up to {max(rates.values()):g} Hz, because "
            f"{len(slow)} of {len(rates)} have that rate ({listing(slow, 3)}). Move those away to keep the higher rate."
        )
