"""Online adaptation of a saved model, and the file in which its state outlives a session."""

import hashlib
from pathlib import Path

import numpy as np

from myopipe.adaptation.online import OnlineAdapter
from myopipe.errors import MyopipeError
from myopipe.inference.classifier import Classifier
from myopipe.inference.recipe import Recipe
from myopipe.support.array_files import Arrays, load_npz, save_npz

FORMAT = 1

_PREFIX = "state/"


def start_adapter(recipe: Recipe, classifier: Classifier, path: Path | None) -> OnlineAdapter:
    """A fresh adapter, or one that goes on from `path` if that exists."""
    if classifier.model.input != "features":
        raise MyopipeError(
            f"online adaptation needs a model of features, and {recipe.model} takes {classifier.model.input}. "
            "Leave out --online (online=True), or train a model such as best or lda."
        )
    if classifier.personal is not None:
        raise MyopipeError("a calibrated model cannot also adapt online. Use the model that it was made from.")
    if not classifier.online_reference:
        raise MyopipeError(
            "this model was saved without what online adaptation starts from. Train it again with this version "
            "of myopipe, or leave out --online (online=True)."
        )
    if path and not path.parent.is_dir():
        raise MyopipeError(f"{path}: there is no folder {path.parent} to keep the state in. Choose another place.")
    state = _load(path, classifier) if path and path.exists() else None
    return OnlineAdapter(classifier.model, classifier.transform, classifier.online_reference, state)


def save_state(path: Path, classifier: Classifier, adapter: OnlineAdapter) -> None:
    """Write `path`. It may replace a state of the same model, and nothing else."""
    if path.exists():
        _load(path, classifier)
    state = {_PREFIX + name: array for name, array in adapter.state().items()}
    save_npz(path, {"online_format": FORMAT, "model": _identity(classifier), **state})


def _load(path: Path, classifier: Classifier) -> Arrays:
    try:
        stored = load_npz(path)
        version, model = int(stored["online_format"]), str(stored["model"])
    except (ValueError, KeyError, TypeError):
        raise MyopipeError(f"{path} is damaged, or is no state of online adaptation. Name a new file.") from None
    if version > FORMAT:
        raise MyopipeError(f"{path} is a state of format {version}, and this myopipe reads {FORMAT}. Upgrade myopipe.")
    if model != _identity(classifier):
        raise MyopipeError(f"{path} is the state of another model. Name a new file to start afresh.")
    state = {name.removeprefix(_PREFIX): array for name, array in stored.items() if name.startswith(_PREFIX)}
    fresh = OnlineAdapter(classifier.model, classifier.transform, classifier.online_reference).state()
    if any(name not in state or state[name].shape[1:] != np.shape(array)[1:] for name, array in fresh.items()):
        raise MyopipeError(f"{path} is damaged: it does not fit the model. Name a new file to start afresh.")
    return state


def _identity(classifier: Classifier) -> str:
    digest = hashlib.sha256()
    for _, array in sorted(classifier.online_reference.items()):
        digest.update(np.asarray(array).tobytes())
    return digest.hexdigest()
