"""Changing settings by their dotted names, as `-S` does."""

import copy
from collections.abc import Mapping
from typing import Any

from myopipe.errors import MyopipeError


def overridden(params: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    params = copy.deepcopy(params)
    for dotted, value in overrides.items():
        *sections, last = dotted.split(".")
        inner = params
        for section in sections:
            if inner.get(section) is None:
                inner[section] = {}
            inner = inner[section]
            if not isinstance(inner, dict):
                raise MyopipeError(f"unknown setting {dotted!r}: {section} has no settings inside it.")
        inner[last] = copy.deepcopy(value)
    return params
