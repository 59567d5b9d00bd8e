"""Bringing the files that an earlier release put in a workspace up to date. What the user has edited is kept."""

import hashlib
from pathlib import Path

from myopipe.support.files import atomic
from myopipe.workspace.scaffold import template_folder

# Of each earlier release's dvc.yaml, as `myopipe init` wrote it.
_RELEASED_SHA256 = ("cfc041be3576fb8a07003c45347c205eed7bc5ad7b16ee9e671991e1c4c57f00",)


def upgrade_workspace(folder: Path) -> list[str]:
    """Returns a sentence on each change."""
    return [*_renew_pipeline(folder / "dvc.yaml"), *_add_ignored(folder / ".gitignore")]


def _renew_pipeline(path: Path) -> list[str]:
    current = _text(template_folder() / path.name)
    if (own := _text(path)) == current:
        return []
    if not own or hashlib.sha256(own).hexdigest() in _RELEASED_SHA256:
        _write(path, current)
        return [f"Renewed {path.name}. Commit it with git."]
    _write(offered := path.with_name(f"{path.name}.new"), current)
    return [f"{path.name} has been edited, so it is kept. The current one is {offered.name}: merge the two."]


def _add_ignored(path: Path) -> list[str]:
    own = _text(path).splitlines()
    wanted = _text(template_folder() / path.name).splitlines()
    if not (missing := [line for line in wanted if line not in own and line.strip() and not line.startswith(b"#")]):
        return []
    _write(path, b"\n".join([*own, *missing, b""]))
    return [f"Added to {path.name}: {b', '.join(missing).decode()}"]


def _text(path: Path) -> bytes:
    """Without the line ends that git may have given it on Windows."""
    return path.read_bytes().replace(b"\r\n", b"\n") if path.is_file() else b""


def _write(path: Path, content: bytes) -> None:
    with atomic(path) as partial:
        partial.write_bytes(content)
