"""Making a new workspace from the very files that myopipe's own repository runs on."""

import compileall
import os
import shutil
import subprocess
from pathlib import Path

import yaml

from myopipe.errors import MyopipeError
from myopipe.support.files import atomic
from myopipe.workspace.tools import run_dvc, run_git

PACKAGE = Path(__file__).parents[1]
# pyproject.toml packs these into the wheel, under _workspace/.
SHARED = ("dvc.yaml", "params.yaml", ".gitignore", ".dvcignore*", "stages/*.py", "studies/*.yaml", "plugins/README.md")


def template_folder() -> Path:
    packed = PACKAGE / "_workspace"
    return packed if packed.is_dir() else PACKAGE.parents[1]


def create_workspace(folder: Path) -> None:
    if not shutil.which("git"):
        raise MyopipeError("git is not installed, and DVC needs it. Install it and try again.")
    sources = _shared_files()
    names = [*sources, "package.yaml", "data/custom/.gitkeep"]
    if taken := [name for name in (*names, ".dvc") if os.path.lexists(folder / name)]:
        raise MyopipeError(f"{folder} already has {taken[0]}, and nothing is overwritten. Choose a new folder.")
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    for name, source in sources.items():
        shutil.copyfile(source, folder / name)
    (folder / "data/custom/.gitkeep").touch()
    link_package(folder)
    if not (folder / ".git").exists():
        run_git(folder, "init", "--quiet")
    run_dvc(folder, "init", "--quiet")
    (folder / ".dvc" / "config").write_text("[core]\n    analytics = false\n    check_update = false\n")
    _commit(folder, [*names, ".dvc/config", ".dvc/.gitignore"])


def _shared_files() -> dict[str, Path]:
    """By their names in a workspace."""
    template = template_folder()
    paths = (path for pattern in SHARED for path in sorted(template.glob(pattern)))
    return {path.relative_to(template).as_posix().removesuffix(".packed"): path for path in paths}


def link_package(folder: Path) -> None:
    """Have DVC watch this installation of myopipe."""
    # .dvcignore does not reach outside the workspace, so bytecode written later would look like an upgrade.
    compileall.compile_dir(PACKAGE, quiet=2)
    comment = "# Where the myopipe package is. In another environment, rewrite this with `myopipe init --relink .`\n"
    with atomic(folder / "package.yaml") as partial:
        partial.write_text(comment + yaml.safe_dump({"package": PACKAGE.as_posix()}), encoding="utf-8")


def _commit(folder: Path, names: list[str]) -> None:
    """`dvc exp run` needs a first commit, and an author for its own."""
    for key, stand_in in (("user.name", "myopipe"), ("user.email", "myopipe@localhost")):
        if subprocess.run(["git", "config", key], cwd=folder, capture_output=True).returncode:
            run_git(folder, "config", key, stand_in)
            print(f"git has no {key}, so this workspace uses {stand_in}. Change it with `git config {key}`.")
    run_git(folder, "add", "--force", "--", *names)
    run_git(folder, "commit", "--quiet", "-m", "Start a myopipe workspace", "--", *names)
