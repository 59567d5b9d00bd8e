"""Decisions as JSON, one object a line."""

import json
import math
import sys
from collections.abc import Iterable
from typing import Any

import pandas as pd


def print_json_lines(tables: Iterable[pd.DataFrame]) -> None:
    """The keys are the tables' columns. Each table is flushed at once, for whatever reads it live."""
    for table in tables:
        if len(table):
            sys.stdout.write("".join(json.dumps(row, ensure_ascii=False) + "\n" for row in plain_rows(table)))
            sys.stdout.flush()


def plain_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Each decision as JSON can hold it. A rejected class and an unknown number are None."""
    columns = [[_plain(name, value) for value in table[name].tolist()] for name in table.columns]
    return [dict(zip(table.columns, row, strict=True)) for row in zip(*columns, strict=True)]


def _plain(name: str, value: Any) -> Any:
    if isinstance(value, float):
        return None if not math.isfinite(value) else round(value, 6) if name == "confidence" else value
    return None if value == "" else value
