"""From params.yaml to checked settings, with the dataset's recommendations in place of `auto`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from myopipe.config import defaults
from myopipe.config.schema import FORMAT, FeaturizeSettings, Settings, SplitSettings
from myopipe.config.validation import read_yaml, validated
from myopipe.datasets import DATASETS
from myopipe.datasets.base import Dataset
from myopipe.errors import MyopipeError, unknown
from myopipe.features.catalogue import expand
from myopipe.models import MODELS


def load_settings(path: Path) -> Settings:
    return resolve(read_yaml(path))


def resolve(params: dict[str, Any]) -> Settings:
    """Afterwards `auto` remains only where the data itself must decide."""
    if isinstance(params.get("format"), int) and params["format"] > FORMAT:
        raise MyopipeError(
            f"params.yaml is of format {params['format']}, and this myopipe reads up to {FORMAT}. Upgrade myopipe."
        )
    settings = validated(Settings, params)
    dataset, model = DATASETS[settings.dataset], MODELS[settings.model]
    settings = _with_recommended(settings, dataset.recommended)
    if model.features:
        featurize = FeaturizeSettings(features=list(model.features), scale=False)
    else:
        featurize = defaults.fill(settings.featurize, features=["default"])
    settings = settings.model_copy(
        update={
            "split": _resolve_split(settings, dataset),
            "featurize": featurize.model_copy(update={"features": expand(featurize.features)}),
            "models": {settings.model: _model_settings(settings)},
        }
    )
    _check_together(settings)
    rate_hz = settings.custom.rate_hz if settings.dataset == "custom" else dataset.rate_hz
    if rate_hz:  # the stages resolve these for themselves; this is to fail before any slow work
        _, rate_hz = defaults.resolve_clean(settings.clean, rate_hz)
        segment = defaults.resolve_segment(settings.segment, rate_hz)
        defaults.resolve_spectrogram(settings.spectrogram, float(segment.window_ms), rate_hz)
    return settings


def _with_recommended(settings: Settings, recommended: Mapping[str, Any]) -> Settings:
    for dotted, value in recommended.items():
        section, name = dotted.split(".")
        settings = settings.model_copy(update={section: defaults.fill(getattr(settings, section), **{name: value})})
    return settings


def _resolve_split(settings: Settings, dataset: type[Dataset]) -> SplitSettings:
    split = settings.split
    if settings.adapt.method != "none":
        split = defaults.fill(split, protocol="new_subject")
    usable = [name for name in dataset.splits if not (name == "new_subject" and split.per_subject is True)]
    split = defaults.fill(split, protocol=next(iter(usable), "auto"))
    recommended = dict(dataset.splits.get(split.protocol, {}))
    if (split.folds, split.test) != ("auto", "auto"):  # the user has chosen what to hold out
        recommended = {"per_subject": recommended.get("per_subject", "auto")}
    elif split.validation != "auto" and set(split.validation) & set(recommended.get("test", ())):
        raise MyopipeError(f"split.validation: {settings.dataset} tests on {recommended['test']}. Name others.")
    usual = next(iter(dataset.splits.values()), {}).get("per_subject", "auto")
    split = defaults.fill(split, **recommended)
    return defaults.fill(split, per_subject=False if split.protocol == "new_subject" else usual)


def _model_settings(settings: Settings) -> dict[str, Any]:
    """Those of the chosen model in full. The others are checked too, so that a slip shows at once."""
    checked = {}
    for name in dict.fromkeys([*settings.models, settings.model]):
        if name not in MODELS:
            raise unknown("model under `models`:", name, MODELS)
        checked[name] = validated(MODELS[name].Settings, settings.models.get(name, {}), f"models.{name}.")
    return checked[settings.model].model_dump(mode="json")


def _check_together(settings: Settings) -> None:
    split, leaky = settings.split, settings.split.protocol == "random_windows"
    conflicts = {
        "split.per_subject: a model of one subject cannot be tested on a new one. Set it to false, or choose "
        "new_session, new_repetition or new_time.": split.protocol == "new_subject" and split.per_subject is True,
        "adapt.method: adaptation is to new people. Set split.protocol to new_subject, or adapt.method to none.": (
            settings.adapt.method != "none" and split.protocol != "new_subject"
        ),
        "split.validate_on_test leaks, so it needs split.protocol: random_windows. Set it to false.": (
            split.validate_on_test and not leaky
        ),
        "split.repeats: only random_windows can be drawn again. Set it to 1.": split.repeats > 1 and not leaky,
        "split.test and split.validation name groups, which random_windows ignores. Set them to auto.": (
            leaky and (split.test, split.validation) != ("auto", "auto")
        ),
        "split.test and split.validation name subjects, sessions or repetitions. Set split.protocol to say which.": (
            split.protocol == "auto" and (split.test, split.validation) != ("auto", "auto")
        ),
        "split.test makes a single fold. Set either it or split.folds to auto.": (
            split.test != "auto" and split.folds not in ("auto", 1)
        ),
        "split.test and split.validation name the same group. Name different ones.": (
            "auto" not in (split.test, split.validation) and bool(set(split.test) & set(split.validation))
        ),
        "featurize.pca_on_unscaled needs a PCA. Set featurize.pca, or set this to false.": (
            settings.featurize.pca_on_unscaled and not settings.featurize.pca
        ),
        "featurize.features is empty. Name some; `myopipe list` shows them.": not settings.featurize.features,
    }
    for message, applies in conflicts.items():
        if applies:
            raise MyopipeError(message)
