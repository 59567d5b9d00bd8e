"""Small tasks for the tests of the networks."""

import numpy as np

from myopipe.models import MODELS
from myopipe.models.base import Examples, Task
from myopipe.recording import Channel


def make_task(shape, classes=3, **options):
    channels = options.pop("channels", tuple(Channel(f"c{index}") for index in range(shape[-1])))
    return Task(tuple(f"class {index}" for index in range(classes)), shape, channels, 1000.0, **options)


def make_model(name, shape, classes=3, seed=42, **settings):
    kind = MODELS[name]
    return kind(kind.Settings(**settings), make_task(shape, classes, seed=seed))


def as_examples(inputs, labels):
    nothing = np.zeros(len(labels), int)
    return Examples(inputs, labels, nothing, nothing, np.arange(len(labels)))


def separable(count, shape, seed=0):
    """Noise in three classes; each raises its own channel."""
    labels = np.arange(count) % 3
    inputs = np.random.default_rng(seed).normal(size=(count, *shape)).astype(np.float32)
    inputs[np.arange(count), ..., labels] += 3
    return as_examples(inputs, labels)
