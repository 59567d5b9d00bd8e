from pathlib import Path
from typing import Annotated

import typer


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    relink: Annotated[
        bool, typer.Option("--relink", help="Point an existing workspace at this installation, and renew its dvc.yaml.")
    ] = False,
) -> None:
    """Make a new workspace, ready for `dvc repro`. Nothing is overwritten."""
    import shlex

    from myopipe.errors import MyopipeError
    from myopipe.workspace.scaffold import create_workspace, link_package
    from myopipe.workspace.upgrade import upgrade_workspace

    if not relink:
        create_workspace(folder)
    elif (folder / "package.yaml").is_file():
        link_package(folder)
        for change in upgrade_workspace(folder):
            print(change)
    else:
        raise MyopipeError(f"{folder} is not a workspace: it has no package.yaml. Leave out --relink to make one.")
    print(f"Ready. Next: cd {shlex.quote(str(folder))} && dvc repro")
