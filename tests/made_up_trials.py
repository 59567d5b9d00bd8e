"""Generated trials for the Python interface."""

from itertools import product

import numpy as np
from workspaces import LABELS, RATE_HZ, movement

import myopipe


def trials(subjects="ab", repetitions=4, seconds=2):
    """The signals of `write_recordings`, with each one's label, subject and repetition."""
    cases = list(product(enumerate(subjects), enumerate(LABELS), range(1, repetitions + 1)))
    signals = np.stack([movement(code, seconds, [who, code, turn]) for (who, _), (code, _), turn in cases])
    return signals, *map(
        np.array, zip(*((label, subject, turn) for (_, subject), (_, label), turn in cases), strict=True)
    )


def dataset(**sizes):
    signals, labels, subjects, _ = trials(**sizes)
    return myopipe.from_arrays(signals, labels, rate_hz=RATE_HZ, subjects=subjects)
