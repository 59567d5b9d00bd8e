"""The Biometrics text exports that both lower-limb datasets consist of."""

import re
from pathlib import Path

import numpy as np

from myopipe.datasets.published.parsing.numbers import damaged, read_numbers


def read_export(path: Path, channels: int) -> tuple[np.ndarray, tuple[str, ...]]:
    """The (samples, channels) up to where the EMG ends, and notes on them. The last channel is the angle."""
    header, samples = read_numbers(path, channels, export=True)
    declared = re.findall(r"Channel \d+:.*?(\d+) values.*?units: (\w+)", header, re.IGNORECASE)
    if [unit.lower() for _, unit in declared] != ["mv"] * (channels - 1) + ["deg"]:
        raise damaged(path, f"its header should list {channels - 1} channels in mV, then an angle in deg")
    count = int(declared[0][0])
    if count == len(samples):
        return samples, ()
    return samples, (f"the header counts {count} samples, but the file holds {len(samples)}",)
