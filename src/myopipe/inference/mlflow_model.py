"""The kept model as an MLflow pyfunc. Tracked runs name this module, so it must stay where it is."""

import platform
import shutil
from pathlib import Path
from typing import Any

import yaml

from myopipe.inference.environment import requirements, write_wheel


def write_mlflow_model(model: Path, folder: Path) -> None:
    """Fill `folder` from the saved model `model`. MLflow's own writer would spend seconds guessing requirements."""
    shutil.copytree(model, folder / "data")
    # myopipe is on no package index, where a stranger could take its name, so it travels with the model.
    lines = [*requirements(model), f"./{write_wheel(folder).name}"]
    (folder / "requirements.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    python = platform.python_version()
    flavor = {
        "loader_module": __name__,
        "data": "data",
        "python_version": python,
        "config": {"subject": None},
        "env": {"virtualenv": "python_env.yaml", "conda": "conda.yaml"},
    }
    files = {
        "MLmodel": {"flavors": {"python_function": flavor}},
        "python_env.yaml": {"python": python, "build_dependencies": ["pip"], "dependencies": ["-r requirements.txt"]},
        "conda.yaml": {"channels": ["conda-forge"], "dependencies": [f"python={python}", "pip", {"pip": lines}]},
    }
    for name, content in files.items():
        (folder / name).write_text(yaml.safe_dump(content), encoding="utf-8")


class _Pyfunc:
    def __init__(self, path: str, subject: str | None) -> None:
        from myopipe.inference.predictor import load_model

        self._model = load_model(path, subject=subject)

    def predict(self, signal: Any) -> Any:
        return self._model.predict(signal)


def _load_pyfunc(path: str, model_config: dict[str, Any] | None = None) -> _Pyfunc:
    return _Pyfunc(path, (model_config or {}).get("subject"))
