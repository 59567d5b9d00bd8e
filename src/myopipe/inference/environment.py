"""What a new Python environment needs to run a saved model: pinned libraries, and this myopipe as a wheel."""

import base64
import hashlib
import re
import zipfile
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from myopipe import __version__
from myopipe.inference.saved import SavedModel
from myopipe.models import MODELS, REGRESSORS

_PACKAGE = Path(__file__).parents[1]
_NOT_FOR_PREDICTING = {"dvc", "geomstats", "optuna"}
_FOR_NETWORKS = {"keras", "tensorflow"}


def requirements(model: Path) -> list[str]:
    """Lines for pip: myopipe's dependencies as installed, less the large ones that the saved `model` does not use."""
    saved = SavedModel.open(model)
    names = {(member.recipe or saved.recipe).model for member in saved.description.classifiers}
    known = REGRESSORS if saved.recipe.targets else MODELS
    classical = all(name in known and ".models.classical." in known[name].__module__ for name in names)
    unused = _NOT_FOR_PREDICTING | (_FOR_NETWORKS if classical else set())
    lines = []
    with suppress(metadata.PackageNotFoundError):  # myopipe runs from a folder, and was never installed
        for declared in metadata.requires("myopipe") or []:
            library = re.split(r"[^\w.-]", declared)[0]
            if library not in unused and "extra ==" not in declared:
                with suppress(metadata.PackageNotFoundError):
                    lines.append(f"{library}=={metadata.version(library)}")
    return lines


def write_wheel(folder: Path) -> Path:
    """Pack the running myopipe. An installed package has no pyproject.toml for a build tool to work from."""
    files = {
        path.relative_to(_PACKAGE.parent).as_posix(): path.read_bytes()
        for path in sorted(_PACKAGE.rglob("[!.]*"))
        if path.is_file() and not {"__pycache__", "_workspace"} & set(path.relative_to(_PACKAGE).parts)
    }
    info = f"myopipe-{__version__}.dist-info"
    files[f"{info}/METADATA"] = f"Metadata-Version: 2.1\nName: myopipe\nVersion: {__version__}\n".encode()
    files[f"{info}/WHEEL"] = b"Wheel-Version: 1.0\nGenerator: myopipe\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    record = [f"{name},sha256={_digest(content)},{len(content)}\n" for name, content in files.items()]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()
    wheel = folder / f"myopipe-{__version__}-py3-none-any.whl"
    with zipfile.ZipFile(wheel, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return wheel


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
