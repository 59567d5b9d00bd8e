"""A digest of exactly the source files that a stage can run, found by following its imports."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import metadata
from pathlib import Path

PACKAGE = Path(__file__).parents[1]

# Several times as quick as parsing each file, which every `dvc repro` after an edit would wait for.
_IMPORT = re.compile(r"^\s*(?:from (\.*)([\w.]*) import (\([^)]*\)|.*)|import (myopipe[\w.]*))", re.MULTILINE)
# This package's registry loads its readers by name, whichever a file needs, so imports alone would miss them.
_LOADS_BY_NAME = "formats"
# The libraries whose upgrade can change a result, by the names under which they are imported.
_LIBRARIES = (
    *("numpy", "scipy", "pandas", "pyarrow", "numba", "pywt", "PIL", "matplotlib"),
    *("sklearn", "skops", "optuna", "tensorflow", "keras"),
    *("h5py", "openpyxl", "python_calamine", "edfio", "ezc3d", "wfdb", "bioread", "mne", "pyxdf", "nptdms"),
)
_DISTRIBUTIONS = {"sklearn": "scikit-learn", "PIL": "pillow", "pywt": "pywavelets", "yaml": "pyyaml"}
_LIBRARY = re.compile(r'(?:import |from |import_extra\(\s*")(' + "|".join(_LIBRARIES) + r")\b")


def fingerprint(modules: Iterable[str]) -> dict[str, object]:
    """A digest of the modules' code, and the version of each numerical library that it names."""
    digest, named = hashlib.sha256(), set()
    for path in sorted(source_files(modules), key=str):
        digest.update(path.name.encode() + path.read_bytes())
        named |= _libraries_in(path)
    return {"code": digest.hexdigest()[:16], "libraries": {name: library_version(name) for name in sorted(named)}}


@cache
def library_version(module: str) -> str:
    """Without importing it, or "" if it is not installed."""
    try:
        return metadata.version(_DISTRIBUTIONS.get(module, module))
    except metadata.PackageNotFoundError:
        if module in _LIBRARIES:
            return ""
        return " ".join(map(metadata.version, metadata.packages_distributions().get(module, ())))  # this is slow


@cache
def _libraries_in(path: Path) -> set[str]:
    return set(_LIBRARY.findall(path.read_text(encoding="utf-8"))) if path.suffix == ".py" else set()


def source_files(modules: Iterable[str], package: Path = PACKAGE) -> set[Path]:
    """The modules, all that they import, the packages around each, and those packages' data files."""
    found: set[Path] = set()
    waiting = {path for module in modules for path in _files_of(module, package)}
    while waiting:
        found |= waiting
        waiting = set().union(*(_imported_files(path, package) for path in waiting)) - found
    return found


@cache
def _imported_files(path: Path, package: Path) -> set[Path]:
    return set().union(*(_files_of(module, package) for module in _imports(path, package)))


def _imports(path: Path, package: Path) -> list[str]:
    text = path.read_text(encoding="utf-8") if path.suffix == ".py" else ""
    around = path.relative_to(package.parent).parent.parts
    modules = []
    for dots, source, names, plain in _IMPORT.findall(text):
        if dots:
            source = ".".join(filter(None, [*around[: len(around) + 1 - len(dots)], source]))
        modules += [plain] if plain else [source, *(f"{source}.{name}" for name in re.findall(r"\w+", names))]
    return modules


@cache
def _files_of(module: str, package: Path) -> set[Path]:
    top, *parts = module.split(".")
    if top != package.name:
        return set()
    outer = module.rpartition(".")[0]
    around = _files_of(outer, package) if parts else set()
    if parts and not _is_folder(outer, package):  # a name inside a module
        return around
    path = package.joinpath(*parts)
    if not (path / "__init__.py").is_file():
        return around.union(filter(Path.is_file, [path.with_suffix(".py")]))
    if parts == [_LOADS_BY_NAME]:
        return around.union(path.rglob("*.py"))
    return around.union([path / "__init__.py"], _data_files(path) if parts else ())


@cache
def _is_folder(module: str, package: Path) -> bool:
    return package.parent.joinpath(*module.split(".")).is_dir()


def _data_files(folder: Path) -> Iterator[Path]:
    for path in folder.glob("[!._]*"):
        if path.is_dir() and not (path / "__init__.py").exists():
            yield from _data_files(path)
        elif path.is_file() and path.suffix != ".py":
            yield path
