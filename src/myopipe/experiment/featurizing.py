"""Compute every window's features once, for all folds and all candidates of a search."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from myopipe.experiment.records import ArraySink, ArraySource, Cleaning
from myopipe.features.extractor import Extractor
from myopipe.recording import runs
from myopipe.support.parallel import Pool

_BATCH_VALUES = 1 << 21  # of signal read, and of features written, by one task


def compute_features(
    names: Sequence[str],
    cleaning: Cleaning,
    samples: ArraySource,
    offsets: np.ndarray,
    window: int,
    pool: Pool,
    features: ArraySink,
) -> tuple[str, ...]:
    """Append a float32 row to `features` for each of `offsets`, and return the columns' names."""
    extractor = Extractor(names, cleaning.channels, cleaning.rate_hz, window)
    stretches = offsets * len(cleaning.channels) // _BATCH_VALUES
    counts = np.arange(len(offsets)) * len(extractor.columns) // _BATCH_VALUES
    batches = [offsets[start:stop] for start, stop in runs(stretches, counts)]
    for block in pool.map(partial(_extract, samples, extractor), batches, "Featurizing"):
        features.append(block)
    return extractor.columns


def _extract(samples: ArraySource, extractor: Extractor, offsets: np.ndarray) -> np.ndarray:
    import numba

    threads = numba.get_num_threads()
    numba.set_num_threads(1)  # for this thread: the pool already keeps the cores busy
    try:
        return extractor(samples(), offsets)
    finally:
        numba.set_num_threads(threads)
