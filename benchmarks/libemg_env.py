"""LibEMG's own environment: it needs NumPy 1, so it cannot share ours."""

import os
import subprocess
import sys
import venv
from pathlib import Path

REQUIREMENTS = Path(__file__).resolve().with_name("libemg-requirements.txt")
FOLDER = REQUIREMENTS.parents[1] / ".venv-libemg"


def python() -> Path:
    """The environment's interpreter, set up first if it is missing, unfinished or out of date."""
    interpreter = FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    installed = FOLDER / "installed.txt"
    pins = REQUIREMENTS.read_text()
    if installed.exists() and installed.read_text() == pins:
        return interpreter
    if sys.version_info >= (3, 13):
        sys.exit(f"LibEMG needs NumPy 1, which needs Python 3.11 or 3.12. Run {__file__} with one of those.")
    print(f"Installing LibEMG into {FOLDER}", file=sys.stderr)
    venv.create(FOLDER, clear=True, symlinks=os.name != "nt", with_pip=True)
    install = ["-m", "pip", "install", "--quiet", "--no-deps", "--no-compile", "-r", str(REQUIREMENTS)]
    subprocess.run([interpreter, *install], check=True)
    installed.write_text(pins)
    return interpreter


if __name__ == "__main__":
    print(python())
