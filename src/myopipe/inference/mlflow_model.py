"""The kept model as an MLflow pyfunc. Tracked runs name this module, so it must stay where it is."""

import platform
import shutil
from pathlib import Path
from typing import Any

import yaml


def write_mlflow_model(model: Path, folder: Path) -> None:
    """Written by hand: MLflow would spend seconds guessing requirements, and name a package of no index."""
    shutil.copytree(model, folder / "data")
    flavor = {"loader_module": __name__, "data": "data", "python_version": platform.python_version()}
    flavor_config = {"config": {"subject": None}}
    content = {"flavors": {"python_function": flavor | flavor_config}}
    (folder / "MLmodel").write_text(yaml.safe_dump(content), encoding="utf-8")


class _Pyfunc:
    def __init__(self, path: str, subject: str | None) -> None:
        from myopipe.inference.predictor import load_model

        self._model = load_model(path, subject=subject)

    def predict(self, signal: Any) -> Any:
        return self._model.predict(signal)


def _load_pyfunc(path: str, model_config: dict[str, Any] | None = None) -> _Pyfunc:
    return _Pyfunc(path, (model_config or {}).get("subject"))
