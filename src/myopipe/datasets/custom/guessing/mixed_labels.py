"""Whether what is taken for the label also holds something else, such as a person or a take."""

from collections import Counter
from collections.abc import Sequence
from itertools import permutations

from myopipe.datasets.custom import words

_SHORTEST_WORD = 3
_MOST_COMPARED = 150


def mixed(labels: Sequence[str]) -> list[str]:
    """Some labels that show it, or none."""
    cut = {label: tuple(words.words_in(label)) for label in labels[:_MOST_COMPARED]}
    moves = {label: tuple(filter(words.is_movement, own)) for label, own in cut.items()}
    rest = {label: [w for w in own if w not in moves[label] or w in words.NUMERALS] for label, own in cut.items()}
    for one, other in permutations(cut, 2):
        core, other_core = ([word for word in cut[each] if word not in rest[each]] for each in (one, other))
        is_same_move = core and core == other_core and (rest[other] or cut[one] == cut[other])
        is_numbered_cue = cut[one] == cut[other] and any(map(words.cue, cut[one]))  # gesture1 beside gesture2
        is_longer = cut[one] and cut[other][: len(cut[one])] == cut[one] and cut[other][-1] in rest[other]
        if (is_same_move or (is_longer and len(cut[other]) > len(cut[one]))) and not is_numbered_cue:
            return [one, other]
    counts = Counter(word for label, own in rest.items() if moves[label] for word in set(own) if len(word) > 2)
    shared = [label for label, own in rest.items() if any(1 < counts[word] < len(cut) for word in own)]
    named = [label for label, own in cut.items() if len(own) > 1 and words.given_name(label)]
    return shared or named or _run_together(list(cut))


def _run_together(labels: list[str]) -> list[str]:
    """Such as annfist, annrest, bobfist and bobrest, where two beginnings go with the same two endings."""
    endings: dict[str, set[str]] = {}
    for label in (label.casefold() for label in labels if label.isalpha() and label in (label.lower(), label.upper())):
        for place in range(_SHORTEST_WORD, len(label) - _SHORTEST_WORD + 1):
            endings.setdefault(label[:place], set()).add(label[place:])
    several = {start: ends for start, ends in endings.items() if len(ends) > 1}
    for (start, ends), (other, other_ends) in permutations(several.items(), 2):
        if len(both := sorted(ends & other_ends)) > 1 and not all(map(words.is_movement, (start, other, *both))):
            return [start + both[0], other + both[0]]
    return []
