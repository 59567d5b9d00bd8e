"""From the parts' roles to patterns that are checked against every path."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product

from myopipe.datasets.custom.guessing.path_parts import Part
from myopipe.datasets.custom.guessing.verdicts import IGNORED, Verdict
from myopipe.datasets.custom.path_pattern import PathPattern

Roles = Mapping[Part, str]

_MOST_TRIED = 5000


def readings(verdicts: Mapping[Part, Verdict], needs_label: bool) -> list[Roles]:
    """Each way to give the parts their roles, the likeliest first."""
    parts = list(verdicts)
    most_values = max((len(part.distinct) for part in parts if verdicts[part].roles[0] == "subject"), default=0)
    ranked = []
    for choice in islice(product(*(enumerate(verdicts[part].roles) for part in parts)), _MOST_TRIED):
        counts = Counter(role for _, role in choice if role != IGNORED)
        if "label" in counts or not needs_label:
            cost = sum(rank + 0.5 * (role == IGNORED) for rank, role in choice)
            cost += sum((count - 1) * (1.5 if role == "subject" else 3) for role, count in counts.items())
            people = [len(part.distinct) for part, (_, role) in zip(parts, choice, strict=True) if role == "subject"]
            cost += 1.5 * (most_values > max(people, default=0))  # most studies have more people than days
            ranked.append((cost, dict(zip(parts, (role for _, role in choice), strict=True))))
    return [roles for _, roles in sorted(ranked, key=lambda pair: pair[0])]


def write(parts: Sequence[Part], roles: Roles, names: Sequence[str], others: Sequence[str] = ()) -> str | None:
    """A pattern that gives each of `names` the values of its parts, and if possible matches none of `others`."""
    last_field = max((parts.index(part) for part in roles if roles[part] != IGNORED), default=0)
    ways = product((True, False), (0, last_field, len(parts)))
    texts = dict.fromkeys("".join(_pieces(parts, roles, *way)) for way in ways)
    first = None
    for text in (text for text in texts if _agrees(PathPattern(text), roles, names)):
        if all(found is None for found in map(PathPattern(text).match, others)):
            return text
        first = first or text
    return first


def _pieces(parts: Sequence[Part], roles: Roles, joins_neighbours: bool, stars_from: int) -> Iterator[str]:
    """What is ignored is {other} before the place `stars_from`, and a star from there on.

    A star takes all it can and {other} as little, so where one misreads a name the other may not.
    """
    used: Counter[str] = Counter()

    def field(role: str, mark: str = "") -> str:
        used[role] += 1
        return f"{{{role}{used[role] if used[role] > 1 else ''}{mark}}}"

    echoes = _echoes(parts, roles)
    echoed: dict[tuple[str, ...], str] = {}
    place = 0
    while place < len(parts):
        part, role = parts[place], roles.get(parts[place], IGNORED)
        place += 1
        if part in echoes:
            yield echoed.get(part.keys) or echoed.setdefault(part.keys, field(echoes[part]))
        elif role != IGNORED:
            if joins_neighbours and part.kind != "optional":
                place = _end_of_run(parts, {p: r for p, r in roles.items() if p not in echoes}, place, role)
            yield field(role, "?" * (part.kind == "optional"))
        elif part.kind == "separator" and part.varies:
            yield ".*"
        elif not part.varies:
            yield re.sub(r"[{}*\\]", "*", part.values[0])
        elif part.kind == "optional":
            yield field(IGNORED, "?")
        elif place <= stars_from and all(part.values):
            yield re.sub(r"[^-_. ]+", lambda _: field(IGNORED), part.values[0] if part.is_date else "x")
        else:
            yield "*"


def _echoes(parts: Sequence[Part], roles: Roles) -> dict[Part, str]:
    """The parts that say the same twice, with the role that they share. A pattern names that field twice."""
    alike: dict[tuple[str, ...], list[Part]] = defaultdict(list)
    for part in parts:
        if part.varies and part.kind in ("text", "number"):
            alike[part.keys].append(part)
    found: dict[Part, str] = {}
    for twins in (twins for twins in alike.values() if len(twins) > 1):
        own = [roles[part] for part in twins if roles.get(part, IGNORED) != IGNORED]
        if len(own) == 1 or (not own and twins[0].kind == "text"):
            found |= dict.fromkeys(twins, own[0] if own else IGNORED)
    return found


def _end_of_run(parts: Sequence[Part], roles: Roles, place: int, role: str) -> int:
    """Neighbours in one name that have one role make one field."""
    for ahead in range(place, len(parts)):
        if roles.get(parts[ahead]) == role and parts[ahead].level == parts[place - 1].level:
            place = ahead + 1
        elif parts[ahead].kind != "separator":
            break
    return place


def _agrees(pattern: PathPattern, roles: Roles, names: Sequence[str]) -> bool:
    def bare(text: str) -> list[str]:
        return sorted(re.sub(r"[\W_]", "", text.casefold()))

    wanted = {role: [part for part in roles if roles[part] == role] for role in set(roles.values()) - {IGNORED}}
    for place, name in enumerate(names):
        fields = pattern.match(name)
        if fields is None:
            return False
        for role, parts in wanted.items():
            if bare(fields[role]) != bare("".join(part.values[place] for part in parts)):
                return False
    return True
