"""What is decided between epochs. It follows from the history alone, so a resumed run decides the same."""

import math

from myopipe.models.network_settings import NetworkSettings

History = list[dict[str, float]]


def epochs_since_best(settings: NetworkSettings, history: History) -> int:
    """How many rows of `history`, one an epoch, come after the best by `settings.monitor`."""

    def shortfall(row: dict[str, float]) -> tuple[float, float]:
        on = "val_" if "val_loss" in row else ""
        return -row.get(f"{on}f1", 0) if settings.monitor == "f1" else 0, row[f"{on}loss"]  # regression has no F1

    shortfalls = [shortfall(row) for row in history]
    return len(history) - 1 - shortfalls.index(min(shortfalls)) if history else 0


def why_not_continue(settings: NetworkSettings, history: History) -> str | None:
    """Why a run with `settings` would not have begun with `history`, which had another number of epochs."""
    if len(history) > settings.epochs:
        return f"the checkpoint is from epoch {len(history)}, and epochs is now {settings.epochs}"
    if any(row["learning_rate"] != next_learning_rate(settings, history[:done]) for done, row in enumerate(history)):
        return (
            f"under schedule: {settings.schedule}, the rates of the checkpoint's {len(history)} epochs depend on "
            "epochs, which has changed. A run under constant or plateau can go on"
        )
    return None


def next_learning_rate(settings: NetworkSettings, history: History) -> float:
    """The rate that `settings.schedule` gives the epoch after those in `history`."""
    start, epoch = settings.learning_rate, len(history)
    floor = min(settings.min_learning_rate, start)
    if settings.schedule == "plateau":
        waits = (epochs_since_best(settings, history[: done + 1]) for done in range(epoch))
        halvings = sum(wait > 0 and wait % settings.plateau_epochs == 0 for wait in waits)
        return max(start * 0.5**halvings, floor)
    if settings.schedule == "delayed_cosine" and epoch >= settings.flat_epochs:
        fallen = (epoch + 1 - settings.flat_epochs) / (settings.epochs - settings.flat_epochs)
        return floor + (start - floor) * (1 + math.cos(math.pi * fallen)) / 2
    return start
