import subprocess
import sys
from importlib.metadata import version
from pathlib import Path


def test_version_is_the_installed_one():
    command = Path(sys.executable).with_name("myopipe")
    assert subprocess.check_output([command, "--version"], text=True) == f"myopipe {version('myopipe')}\n"
