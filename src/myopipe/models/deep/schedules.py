"""What is decided between epochs. It follows from the history alone, so a resumed run decides the same."""

import math
from collections.abc import Sequence

from myopipe.models.network import NetworkSettings


def epochs_since_best(losses: Sequence[float]) -> int:
    return len(losses) - 1 - losses.index(min(losses)) if losses else 0


def next_learning_rate(settings: NetworkSettings, losses: Sequence[float]) -> float:
    """The rate for the epoch after those that gave `losses`."""
    start, epoch = settings.learning_rate, len(losses)
    floor = min(settings.min_learning_rate, start)
    if settings.schedule == "plateau":
        waits = (epochs_since_best(losses[: done + 1]) for done in range(epoch))
        halvings = sum(wait > 0 and wait % settings.plateau_epochs == 0 for wait in waits)
        return max(start * 0.5**halvings, floor)
    if settings.schedule == "delayed_cosine" and epoch >= settings.flat_epochs:
        fallen = (epoch + 1 - settings.flat_epochs) / (settings.epochs - settings.flat_epochs)
        return floor + (start - floor) * (1 + math.cos(math.pi * fallen)) / 2
    return start
