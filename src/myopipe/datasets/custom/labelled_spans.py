"""The label and the repetition of each stretch of a recording, spelt alike in all files."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from myopipe.formats.interpret.assembly import Contents
from myopipe.formats.interpret.labels import label_key
from myopipe.recording import Span


class Spellings:
    """The commonest spelling of each subject, session, repetition and label."""

    def __init__(self, seen: Iterable[tuple[str, str]]) -> None:
        """`seen` are pairs of a field and a text."""
        counts = Counter(seen)
        ranked = sorted(counts, key=lambda pair: (counts[pair], pair))
        self._commonest = {(field, label_key(text)): text for field, text in ranked}

    def of(self, field: str, text: str) -> str:
        """What was not seen is put in lower case, so that all files still agree."""
        return self._commonest.get((field, label_key(text)), text.lower())


def peer_key(fields: Mapping[str, str]) -> tuple[str, ...]:
    """The same for the files that repeat one label in one session."""
    return tuple(label_key(fields.get(field, "")) for field in ("subject", "session", "label"))


def labels_in(trial: Contents) -> list[str]:
    """Those of its spans and of its annotations."""
    return [span.label for span in trial.spans] + [event.label for event in trial.events]


def numbered(spans: Sequence[Span], repetition: str, prefix: str, spellings: Spellings) -> tuple[Span, ...]:
    """Give each span `repetition`, or else its own, or else `prefix` and its number among its label's runs."""
    runs: Counter[str] = Counter()
    result = []
    for start, stop, label, own in spans:
        label = spellings.of("label", label)
        runs[label] += 1
        result.append(Span(start, stop, label, repetition or own or f"{prefix}{runs[label]}"))
    return tuple(result)
