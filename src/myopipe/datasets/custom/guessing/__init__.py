"""Guessing `custom.pattern` from the paths in a folder."""

import re
import shlex
from collections import Counter
from pathlib import PurePosixPath

_NUMBERED = re.compile(
    r"(?<![a-z])(?:(?:subject|subj|sub|participant|patient|user|pp|s|p)[-_ ]?(?P<subject>\d+)"
    r"|(?:session|sess|ses|day|visit)[-_ ]?(?P<session>\d+)"
    r"|(?:repetition|rep|trial|run|take)[-_ ]?(?P<repetition>\d+))",
    re.IGNORECASE,
)

# A piece of a path: a field's name, "folder" or "file" for free text, or "" for a separator; then its text.
Piece = tuple[str, str]


def suggest(names: list[str], labels_in_files: bool) -> str:
    """A pattern for the commonest layout among these relative paths."""
    parsed = [_pieces(name) for name in names]
    shapes = [tuple(kind or text.casefold() for kind, text in pieces) for pieces in parsed]
    usual = Counter(shapes).most_common(1)[0][0]
    parsed = [pieces for pieces, shape in zip(parsed, shapes, strict=True) if shape == usual]
    kinds = [kind for kind, _ in parsed[0]]
    values = [[pieces[index][1].casefold() for pieces in parsed] for index in range(len(kinds))]
    parts = [f"{{{kind}}}" if kind not in ("", "folder", "file") else text for kind, text in parsed[0]]
    varying = [i for i, kind in enumerate(kinds) if kind in ("folder", "file") and len(set(values[i])) > 1]
    for index in varying:
        parts[index] = "*"
    labels = None
    if varying and not labels_in_files:
        index = varying.pop()
        parts[index], labels = "{label}", values[index]
        starts, _, ends = zip(*(label.partition("_") for label in labels), strict=True)
        if all(ends) and "subject" not in kinds and not varying and _are_crossed(list(starts), list(ends)):
            parts[index] = "{subject}_{label}"
    for index in varying:
        is_crossed = _are_crossed(values[index], labels) if labels else kinds[index] == "folder"
        if is_crossed and "{subject}" not in parts:
            parts[index] = "{subject}"
    return "".join(parts)


def override(name: str, value: object) -> str:
    """`-S name=value`, quoted for DVC's parser and then for the shell."""
    text = f"{name}={_for_dvc(value)}"
    is_safe_in_double_quotes = "'" in text and not re.search(r'["$`!\\]', text)
    return f'-S "{text}"' if is_safe_in_double_quotes else f"-S {shlex.quote(text)}"


def _for_dvc(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_for_dvc, value))}]"
    if not isinstance(value, str):
        return str(value).lower()
    if re.fullmatch(r"(?!(true|false|null|nan|inf)$)[a-z_/][\w/.\-]*", value, re.IGNORECASE | re.ASCII):
        return value
    return "'" + value.replace("'", r"\'") + "'"


def _are_crossed(groups: list[str], labels: list[str]) -> bool:
    """Whether labels recur from group to group, as they do from person to person."""
    return len(set(zip(groups, labels, strict=True))) >= 1.5 * len(set(labels))


def _pieces(name: str) -> list[Piece]:
    path = PurePosixPath(name)
    pieces: list[Piece] = []
    for folder in path.parent.parts:
        pieces += [*_numbered(folder, "folder"), ("", "/")]
    stem = _numbered(path.stem, "file")
    known = {kind for kind, _ in pieces + stem}
    found = re.fullmatch(r"(.*?)([_ ]?)(\d+)", stem[-1][1])  # as in fist_2
    if found and stem[-1][0] == "file" and "repetition" not in known:
        stem[-1:] = [("file", found[1]), ("", found[2]), ("repetition", found[3])]
    found = re.fullmatch(r"(\d+)([-_ ]?)(\D.*)", stem[0][1])  # as in 12gait
    if found and stem[0][0] == "file" and "subject" not in known:
        stem[:1] = [("subject", found[1]), ("", found[2]), ("file", found[3])]
    return [piece for piece in [*pieces, *stem, ("", path.suffix)] if piece[1]]


def _numbered(text: str, free: str) -> list[Piece]:
    """Cut around the likes of S01, day2 and trial_3."""
    pieces: list[Piece] = []
    done = 0
    for found in _NUMBERED.finditer(text):
        field = str(found.lastgroup)
        pieces += _free(text[done : found.start()], free)
        pieces += [("", text[found.start() : found.start(field)]), (field, found[field])]
        done = found.end()
    return [piece for piece in pieces + _free(text[done:], free) if piece[1]]


def _free(text: str, kind: str) -> list[Piece]:
    """Free text, without the separators and the BIDS words around it."""
    found = re.fullmatch(r"([-_ ]*(?:task-)?)(.*?)((?:_emg)?[-_ ]*)", text, re.DOTALL)
    return [("", found[1]), (kind, found[2]), ("", found[3])] if found else []
