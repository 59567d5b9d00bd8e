"""The `dvc exp run` command for a folder's settings."""

import re
import shlex
from collections.abc import Mapping
from typing import Any

from myopipe.config.custom import CustomSettings

# DVC sets a key that params.yaml lacks only after "++", and the oldest workspaces have only these.
_IN_EVERY_WORKSPACE = (
    *("path", "pattern", "rate_hz", "label_column", "ignore_labels", "channels", "aux_channels"),
    *("encoding", "decimal", "skip_unreadable"),
)


def run_command(custom: Mapping[str, Any], others: Mapping[str, Any]) -> str:
    """`others` go by their dotted names. Its last parts clear what an earlier folder left in params.yaml."""
    own = {
        f"{'++' * (name not in _IN_EVERY_WORKSPACE)}custom.{name}": value
        for name, value in custom.items()
        if name != "targets"
    }
    task = (
        {"model": "auto", "++data.targets": custom["targets"]} if custom.get("targets") else {"++data.targets": "none"}
    )
    others = {"++" * (name == "segment.history_ms") + name: value for name, value in others.items()}
    defaults = {name: value for name, value in CustomSettings().model_dump().items() if name not in custom}
    settings = {"dataset": "custom", **own, **others, **task, "++custom": defaults}
    return f"dvc exp run {' '.join(override(name, value) for name, value in settings.items())}"


def override(name: str, value: object) -> str:
    """`-S name=value`, quoted for DVC's parser and then for the shell."""
    text = f"{name}={_for_dvc(value)}"
    is_safe_in_double_quotes = re.search(r"['{]", text) and not re.search(r'["$`!\\]', text)
    return f'-S "{text}"' if is_safe_in_double_quotes else f"-S {shlex.quote(text)}"


def _for_dvc(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{{','.join(f'{name}:{_for_dvc(own)}' for name, own in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_for_dvc, value))}]"
    if not isinstance(value, str):
        return "null" if value is None else str(value).lower()
    if re.fullmatch(r"(?!(true|false|null|nan|inf)$)[a-z_/][\w/.\-]*", value, re.IGNORECASE | re.ASCII):
        return value
    return "'" + value.replace("'", r"\'") + "'"
