import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import myopipe  # noqa: F401 (turns telemetry off before any test imports DVC or MLflow)

settings.register_profile(
    "quick",
    max_examples=30,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

MIRROR = os.environ.get("MYOPIPE_MIRROR")
os.environ.pop("MLFLOW_TRACKING_URI", None)  # tests must not write to a developer's own server


def real_files(folder):
    if not MIRROR or not (Path(MIRROR) / folder).is_dir():
        pytest.skip("needs real files: set MYOPIPE_MIRROR")
    return (Path(MIRROR) / folder).resolve()


@pytest.fixture(scope="session")
def mirror():
    return real_files(".")


@pytest.fixture(scope="session")
def exports():
    return real_files("../exports")


@pytest.fixture(scope="session")
def feature_reference():
    return real_files("../feature-reference")
