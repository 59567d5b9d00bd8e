"""A workspace's own models and features: Python files in its plugins/ folder."""

import sys
import threading
import traceback
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

from myopipe.errors import MyopipeError

_loading = threading.RLock()


def load_plugins(folder: Path) -> None:
    with _loading:
        if folder.is_dir() and str(folder) not in sys.path:
            sys.path.append(str(folder))  # for the plugins' own packages; last, so that none hides a library
        for path in sorted(folder.glob("[!.]*.py")):
            name = f"myopipe_plugin_{path.stem}"
            spec = spec_from_file_location(name, path)
            if name in sys.modules or not spec or not spec.loader:
                continue
            sys.modules[name] = module_from_spec(spec)
            try:
                spec.loader.exec_module(sys.modules[name])
            except Exception as error:
                del sys.modules[name]
                frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
                line = f", line {frames[-1].lineno}" if frames else ""
                raise MyopipeError(
                    f"{path}{line}: {type(error).__name__}: {error}. Mend the plugin, or move it out of plugins/."
                ) from error
