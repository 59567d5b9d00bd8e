"""What a feature column's name says: its feature, its channels and its part."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_NAME = re.compile(r"([a-z][a-z0-9_]*?)_(\d+(?:_\d+)?)(?:_(.*))?")
_LAGGED_PAIR = re.compile(r"([a-z_]+)_(\d+)(lag\d+)_(\d+)(lag\d+)")
_REACHES = {"next": 1, "second": 2}


class FeatureColumn(NamedTuple):
    feature: str
    channels: tuple[int, ...]  # positions among all the channels
    part: str

    @property
    def reach(self) -> int:
        """For a feature of a channel and a later one, how many places later. Otherwise 0."""
        return _REACHES.get(self.part.rpartition("-")[2], 0)


def parse_columns(names: Sequence[str]) -> list[FeatureColumn]:
    """`names` are as in `Extractor.columns`. One that gives no channel stands for itself."""
    return [_parse(name) for name in names]


def _parse(name: str) -> FeatureColumn:
    if match := _LAGGED_PAIR.fullmatch(name):
        return FeatureColumn(match[1], (int(match[2]), int(match[4])), match[3] + match[5])
    if match := _NAME.fullmatch(name):
        return FeatureColumn(match[1], tuple(map(int, match[2].split("_"))), match[3] or "")
    return FeatureColumn(name, (), "")
