"""Install myopipe and the pinned libraries into .venv. It needs only Python, and does nothing if they are there.

uv does the work, since it is several times as quick as pip. It is told what pip's configuration says, and pip takes
over if that cannot be done, or if uv fails.
"""

import ast
import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
OLDEST, NEWEST = (3, 11), (3, 13)  # the pinned TensorFlow has no wheel for a later Python
INSTALLED_FROM = ("requirements.lock", "pyproject.toml", "src/myopipe/__init__.py")  # the last holds the version

# For each of pip's settings, the variable from which uv reads the same.
UV_VARIABLES = {
    "index-url": "UV_INDEX_URL",
    "extra-index-url": "UV_EXTRA_INDEX_URL",
    "find-links": "UV_FIND_LINKS",
    "trusted-host": "UV_INSECURE_HOST",
    "constraint": "UV_CONSTRAINT",
    "cert": "SSL_CERT_FILE",
    "client-cert": "SSL_CLIENT_CERT",
    "timeout": "UV_HTTP_TIMEOUT",
    "default-timeout": "UV_HTTP_TIMEOUT",
    "no-cache-dir": "UV_NO_CACHE",
    "compile": "UV_COMPILE_BYTECODE",
}
# These change neither what is installed nor where it comes from.
HARMLESS = {
    "break-system-packages",
    "cache-dir",
    "disable-pip-version-check",
    "no-color",
    "no-input",
    "progress-bar",
    "quiet",
    "require-virtualenv",
    "retries",
    "root-user-action",
    "verbose",
}


def main(root: Path = ROOT) -> None:
    venv = root / ".venv"
    stamp = venv / "installed"
    wanted = hashlib.sha256(b"".join((root / name).read_bytes() for name in INSTALLED_FROM))
    if not is_usable(venv):
        create(venv)
    elif stamp.exists() and stamp.read_text(encoding="utf-8") == wanted.hexdigest():
        return
    stamp.unlink(missing_ok=True)
    python = python_of(venv)
    if not (install_with_uv(python, root) or install_with_pip(python, root)):
        sys.exit("The install failed; pip's reason is above. docs/install.md lists the platforms that the pins suit.")
    stamp.write_text(wanted.hexdigest(), encoding="utf-8")


def python_of(venv: Path) -> str:
    return str(venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def is_usable(venv: Path) -> bool:
    """Whether it has pip and a Python that the pins suit, and is where it was made: its commands hold full paths."""
    check = f"import pip, sys; sys.exit(not {OLDEST} <= sys.version_info[:2] <= {NEWEST})"
    try:
        made_at = venv / "location"
        if made_at.exists() and made_at.read_bytes() != os.fsencode(venv.resolve()):
            return False
        return subprocess.run([python_of(venv), "-I", "-c", check], capture_output=True).returncode == 0
    except OSError:
        return False


def create(venv: Path) -> None:
    if not OLDEST <= sys.version_info[:2] <= NEWEST:
        sys.exit(
            "myopipe's pinned libraries need Python {}.{} to {}.{}, and this is {}.{}. Name another: make "
            "PYTHON=python{}.{}".format(*OLDEST, *NEWEST, *sys.version_info[:2], *NEWEST)
        )
    if venv.is_symlink() or (venv.exists() and any(venv.iterdir()) and not (venv / "pyvenv.cfg").exists()):
        sys.exit(f"{venv} cannot be used, and is a link or no virtual environment. Move it away, and try again.")
    if venv.exists():
        print(f"{venv} is broken, was moved, or has a Python that the pins do not suit. Making it anew.", flush=True)
    outer_python = getattr(sys, "_base_executable", sys.executable)  # this one may be in the folder that is cleared
    if subprocess.run([outer_python, "-m", "venv", "--clear", str(venv)]).returncode:
        sys.exit(f"{venv} could not be made; the reason is above.")
    (venv / "location").write_bytes(os.fsencode(venv.resolve()))


def pip_settings(listing: str) -> dict:
    """What `pip install` goes by, from the output of `pip config list`."""
    lines = [line.partition("=") for line in listing.splitlines()]
    return {
        key[len(section) :].replace("_", "-"): ast.literal_eval(value)
        for section in ("global.", "install.", ":env:.")  # the later one wins
        for key, _, value in lines
        if key.startswith(section)
    }


def uv_environment(settings: dict) -> dict:
    """The variables that make uv fetch as pip would. Raises KeyError for a setting that it cannot be given."""
    variables = {
        "UV_NO_CONFIG": "1",
        "UV_INDEX_STRATEGY": "unsafe-best-match",  # as pip does, look for each pin in every index
        "UV_SYSTEM_CERTS": "1",  # trust the system's certificates
    }
    for name, value in settings.items():
        if name == "proxy":
            variables.update(HTTP_PROXY=value, HTTPS_PROXY=value)
        elif name == "cert":
            variables[UV_VARIABLES[name]] = os.path.expanduser(value)  # noqa: PTH111
        elif name not in HARMLESS:
            variables[UV_VARIABLES[name]] = ("," if name == "find-links" else " ").join(value.split())
    return variables


def install_with_uv(python: str, root: Path) -> bool:
    listing = subprocess.run([python, "-m", "pip", "config", "list"], capture_output=True, text=True)
    if listing.returncode:
        return False
    try:
        environment = {**os.environ, **uv_environment(pip_settings(listing.stdout))}
    except KeyError as setting:
        print(f"Installing with pip, since uv cannot be given pip's setting {setting}.", flush=True)
        return False
    fetch_uv = [python, "-m", "pip", "install", "--quiet", "--only-binary", "uv", "-c", "requirements.lock", "uv"]
    install = [python, "-m", "uv", "pip", "install", "--python", python, "--no-deps", "-r", "requirements.lock"]
    if (
        subprocess.run(fetch_uv, cwd=root).returncode
        or subprocess.run([*install, "-e", "."], cwd=root, env=environment).returncode
    ):
        print("uv failed, so pip takes over.", flush=True)
        return False
    return True


def install_with_pip(python: str, root: Path) -> bool:
    command = [python, "-m", "pip", "install", "--no-deps", "-r", "requirements.lock", "-e", "."]
    return subprocess.run(command, cwd=root).returncode == 0


if __name__ == "__main__":
    main()
