import importlib.util
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture
def script():
    spec = importlib.util.spec_from_file_location("install", ROOT / "scripts" / "install.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def checkout(tmp_path):
    root = tmp_path / "checkout"
    (root / "src" / "myopipe").mkdir(parents=True)
    for name in ("requirements.lock", "pyproject.toml", "src/myopipe/__init__.py"):
        (root / name).touch()
    return root


@pytest.fixture
def steps(script, monkeypatch):
    """What the script does, with a stand-in for pip and an installer that fetches nothing."""
    steps, run = [], subprocess.run

    def run_quickly(command, **options):
        if "venv" not in command:
            return run(command, **options)
        steps.append("create")
        done = run([*command, "--without-pip"])
        next(Path(command[-1]).rglob("site-packages")).joinpath("pip.py").touch()
        return done

    monkeypatch.setattr(subprocess, "run", run_quickly)
    monkeypatch.setattr(script, "install_with_uv", lambda *_: steps.append("uv") or True)
    monkeypatch.setattr(script, "install_with_pip", lambda *_: steps.append("pip") or True)
    return steps


@pytest.mark.parametrize("changed", ["requirements.lock", "pyproject.toml", "src/myopipe/__init__.py"])
def test_it_installs_once_and_again_when_the_pins_or_the_version_change(script, checkout, steps, changed):
    script.main(checkout)
    script.main(checkout)
    assert steps == ["create", "uv"]
    (checkout / changed).write_text("another")
    script.main(checkout)
    assert steps == ["create", "uv", "uv"]


def test_a_python_without_tensorflow_is_refused_before_anything_is_made(script, checkout, steps, monkeypatch):
    monkeypatch.setattr(script.sys, "version_info", (3, 14, 0))
    with pytest.raises(SystemExit, match=r"3\.11 to 3\.13, and this is 3\.14.*make PYTHON=python3\.13"):
        script.main(checkout)
    assert not (checkout / ".venv").exists()


def test_an_environment_of_another_python_is_not_usable(script, checkout, steps, monkeypatch):
    script.main(checkout)
    assert script.is_usable(checkout / ".venv")
    monkeypatch.setattr(script, "NEWEST", (3, sys.version_info.minor - 1))
    assert not script.is_usable(checkout / ".venv")


@pytest.mark.parametrize("fault", ["no python", "no pip", "moved"])
def test_a_broken_environment_is_made_anew(script, checkout, steps, fault):
    script.main(checkout)
    if fault == "moved":
        checkout = checkout.rename(checkout.with_name("moved"))
    else:
        (
            Path(script.python_of(checkout / ".venv")) if fault == "no python" else next(checkout.rglob("pip.py"))
        ).unlink()
    script.main(checkout)
    assert steps == ["create", "uv"] * 2
    assert script.is_usable(checkout / ".venv")


def test_a_folder_of_other_files_is_never_cleared(script, checkout, steps):
    (checkout / ".venv").mkdir()
    (checkout / ".venv" / "notes.txt").touch()
    with pytest.raises(SystemExit, match="Move it away"):
        script.main(checkout)
    assert (checkout / ".venv" / "notes.txt").exists()


def test_pip_takes_over_and_a_failure_is_tried_again(script, checkout, steps, monkeypatch):
    monkeypatch.setattr(script, "install_with_uv", lambda *_: False)
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match="install failed"):
        patch.setattr(script, "install_with_pip", lambda *_: False)
        script.main(checkout)
    script.main(checkout)
    assert steps == ["create", "pip"]


def test_uv_is_told_what_pip_is_configured_with(script, tmp_path):
    config = tmp_path / "pip.conf"
    config.write_text(
        "[global]\nindex-url = http://127.0.0.1/a\ncert = lab.pem\nfind-links =\n  one\n  two\n"
        "[install]\nindex-url = http://127.0.0.1/b?key=1\n[download]\nno-binary = :all:\n"
    )
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PIP_")}
    environment |= {"PIP_CONFIG_FILE": str(config), "PIP_CERT": "my own.pem"}
    listing = subprocess.check_output([sys.executable, "-m", "pip", "config", "list"], env=environment, text=True)
    settings = script.pip_settings(listing)
    assert "no-binary" not in settings
    variables = script.uv_environment({name: settings[name] for name in ("index-url", "cert", "find-links")})
    expected = {"UV_INDEX_URL": "http://127.0.0.1/b?key=1", "SSL_CERT_FILE": "my own.pem", "UV_FIND_LINKS": "one,two"}
    assert expected.items() <= variables.items()


def test_uv_is_not_used_where_it_could_fetch_from_elsewhere_than_pip(script, checkout, monkeypatch, capsys):
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    assert not script.install_with_uv(sys.executable, checkout)
    assert "no-index" in capsys.readouterr().out


def test_the_lock_holds_pins_and_no_addresses():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; [^/]+)?", line) for line in lines)
    # Another TensorFlow may have wheels for other Pythons and platforms: see install.py and docs/install.md.
    assert "tensorflow==2.20.0" in lines
