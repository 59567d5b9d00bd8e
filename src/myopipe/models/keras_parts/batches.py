"""From examples that may be on disk to tensors, a little ahead of the training that uses them."""

from collections.abc import Iterator

import numpy as np

from myopipe.models.base import Examples, Task
from myopipe.models.keras_parts import tf
from myopipe.models.keras_parts.augmentation import augment
from myopipe.models.network_settings import Augmentation

Batches = Iterator[tuple[np.ndarray, np.ndarray]]


def shuffled_batches(
    examples: Examples, epochs: range, passes: int, size: int, augmentation: Augmentation, task: Task
) -> Batches:
    """Go through `examples` `passes` times in each of `epochs`, in an order that follows from the task's seed.

    Yields:
        (`size`, *task.input_shape) inputs under `augmentation`, and (`size`,) labels. An epoch's last may be fewer.
    """
    for epoch in epochs:
        rng = np.random.default_rng([task.seed, epoch])  # so a checkpoint need not hold its state
        order = np.concatenate([rng.permutation(len(examples.labels)) for _ in range(passes)])
        for start in range(0, len(order), size):
            positions = order[start : start + size]
            labels = examples.labels[positions]
            yield augment(examples.inputs[positions], labels, augmentation, task, rng), labels


def prefetched(source: Batches, signature: tuple[tf.TensorSpec, ...]) -> Iterator[tuple[tf.Tensor, ...]]:
    """The batches of `source` as tensors of the types and shapes in `signature`, made on another thread."""
    failures: list[Exception] = []

    def generate() -> Batches:
        try:
            yield from source
        except Exception as error:  # tf.data would turn it into an error of its own, with a traceback as text
            failures.append(error)

    yield from tf.data.Dataset.from_generator(generate, output_signature=signature).prefetch(2)
    if failures:
        raise failures[0]
