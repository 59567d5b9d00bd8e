"""What a model's training signal was like, so that other input can be compared with it."""

import numpy as np

from myopipe.dsp.windows import gather

Statistics = dict[str, np.ndarray]

_MOST_WINDOWS = 4000
_BATCH_VALUES = 1 << 20


def input_statistics(samples: np.ndarray, offsets: np.ndarray, window: int) -> Statistics:
    """A few numbers for each channel, from evenly spaced training windows.

    Args:
        samples: (samples, channels), cleaned. It may stay on disk.
        offsets: (windows,), where each training window starts in `samples`.
        window: the length of a window, in samples.
    """
    offsets = np.asarray(offsets)[:: -(-len(offsets) // _MOST_WINDOWS)]
    parts = np.array_split(offsets, min(len(offsets), 1 + len(offsets) * window * samples.shape[1] // _BATCH_VALUES))
    power = np.concatenate([np.square(gather(samples, part, window), dtype=float).mean(axis=1) for part in parts])
    return {"typical_rms": np.sqrt(np.median(power, axis=0))}
