"""Opening a dataset as the pipeline does."""

from myopipe.config.custom import CustomSettings
from myopipe.config.schema import DataSettings
from myopipe.datasets import DATASETS


def open_dataset(name, root, **data):
    return DATASETS[name](root / name, DataSettings(**data), CustomSettings())


def read_dataset(name, root, **data):
    dataset = open_dataset(name, root, **data)
    paths = dataset.fetch()
    dataset.prepare(paths)
    return [recording for path in paths for recording in dataset.read(path)]
