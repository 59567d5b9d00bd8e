"""Reading YAML into typed settings, with one plain line for whatever is wrong."""

from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError

from myopipe.errors import MyopipeError, unknown

M = TypeVar("M", bound=BaseModel)


def parse_yaml(text: str | bytes) -> Any:
    return yaml.load(text, _Loader)


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = parse_yaml(path.read_bytes())
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise MyopipeError(f"{path}{line}: {error.problem}. Check the indentation and the quotes.") from error
    except yaml.YAMLError as error:
        raise MyopipeError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from error
    if not isinstance(content, dict):
        raise MyopipeError(f"{path} holds no settings. It needs lines such as `dataset: hand_signs`.")
    return content


class _Loader(yaml.SafeLoader):
    """Leaves whole numbers with leading zeros, and yes/no/on/off, as text: they name subjects and labels."""


def _number_or_name(loader: _Loader, node: yaml.ScalarNode) -> int | str:
    return int(node.value) if node.value.lstrip("-").isdigit() and str(int(node.value)) == node.value else node.value


def _truth_or_name(loader: _Loader, node: yaml.ScalarNode) -> bool | str:
    text: str = node.value
    return text.lower() == "true" if text.lower() in ("true", "false") else text


_Loader.add_constructor("tag:yaml.org,2002:int", _number_or_name)
_Loader.add_constructor("tag:yaml.org,2002:bool", _truth_or_name)


def validated(schema: type[M], content: Any, prefix: str = "") -> M:
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        raise _explain(schema, error, prefix) from error


def _explain(schema: type[BaseModel], error: ValidationError, prefix: str) -> MyopipeError:
    problems = error.errors()
    first = problems[0]
    section, path = schema, []
    for key in map(str, first["loc"]):
        path.append(key)
        if key not in section.model_fields:
            name = prefix + ".".join(path)
            return unknown("setting", name, [name.removesuffix(key) + field for field in section.model_fields])
        annotation = section.model_fields[key].annotation
        nested = [t for t in (annotation, *get_args(annotation)) if isinstance(t, type) and issubclass(t, BaseModel)]
        if not nested:
            break
        section = nested[0]
    name = prefix + ".".join(path)
    if first["type"] == "missing" and len(first["loc"]) == len(path):
        return MyopipeError(f"{name} is missing. Add it.")
    own = [problem for problem in problems if list(problem["loc"][: len(path)]) == path]
    wanted = dict.fromkeys(_wanted(problem["type"], problem["msg"]) for problem in own)
    return MyopipeError(f"{name.rstrip('.')}: {own[-1]['input']!r} is not valid. It should be {' or '.join(wanted)}.")


def _wanted(kind: str, message: str) -> str:
    if kind in ("tuple_type", "missing", "too_long"):
        return "a pair such as [20, 450]"
    if kind in ("model_type", "dict_type"):
        return "a block of `name: value` lines"
    return message.removeprefix("Input should be ").removeprefix("Value error, ").partition(", unable to")[0]
