"""Compute every window's features, and fit each fold's scaler and PCA on its training windows."""

from functools import partial
from pathlib import Path

import numba
import numpy as np

from myopipe.config.schema import FeaturizeSettings
from myopipe.errors import warn
from myopipe.features.extractor import Extractor
from myopipe.features.transform import Transform
from myopipe.pipeline.arrays import Remapped, growing_array
from myopipe.pipeline.plan import open_pool, read_plan
from myopipe.pipeline.stored import Cleaned, StoredFold, stored_folds, window_length, window_offsets
from myopipe.recording import runs
from myopipe.support.files import atomic, write_json
from myopipe.workspace.paths import Workspace

_BATCH_VALUES = 1 << 21  # of signal read, and of features written, by one task


def run(workspace: Workspace) -> None:
    planned, plan = read_plan(workspace, "featurize")
    settings, cleaned, pool = planned.featurize, Cleaned.open(workspace), open_pool(workspace)
    extractor = Extractor(settings.features, cleaned.channels, cleaned.rate_hz, window_length(workspace, cleaned))
    if (settings.pca or 0) > (columns := len(extractor.columns)):
        warn(f"featurize.pca: {settings.pca} components cannot come from {columns} features; keeping {columns}.")
        settings = settings.model_copy(update={"pca": columns})
    offsets = window_offsets(workspace)
    stretches = offsets * len(cleaned.channels) // _BATCH_VALUES
    counts = np.arange(len(offsets)) * len(extractor.columns) // _BATCH_VALUES
    batches = [offsets[start:stop] for start, stop in runs(stretches, counts)]
    with atomic(workspace.interim("features")) as folder:
        with growing_array(folder / "features.npy") as features:
            for block in pool.map(partial(_extract, cleaned, extractor), batches, "Featurizing"):
                features.append(block)
        fit = partial(_fit_transform, folder / "features.npy", settings, plan["explain"])
        for number, transform in enumerate(pool.map(fit, stored_folds(workspace), "Scaling")):
            transform.save(folder / f"transform-{number}.npz")
        about = {"featurize": settings.model_dump(mode="json"), "columns": extractor.columns}
        write_json(folder / "about.json", about | {"checksum": features.checksum})
    print(f"{len(extractor.columns)} features for each of {len(offsets):,} windows")


def _extract(cleaned: Cleaned, extractor: Extractor, offsets: np.ndarray) -> np.ndarray:
    numba.set_num_threads(1)  # for this thread: the pool already keeps the cores busy
    return extractor(cleaned.samples(), offsets)


def _fit_transform(path: Path, settings: FeaturizeSettings, explain: bool, fold: StoredFold) -> Transform:
    return Transform.fit(Remapped(path), fold.windows["train"], settings, explain=explain and fold.number == 0)
