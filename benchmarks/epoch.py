"""An epoch of cnn_lstm: our loop on a memory-mapped file, against Keras's `fit` on arrays in memory.

Keras's side is the same network in stock layers, with the same batches, on the same random windows.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from measure import print_header, print_row

from myopipe.models.base import Examples, Task
from myopipe.models.keras_parts import keras
from myopipe.models.networks.cnn_lstm import CnnLstm
from myopipe.recording import Channel

SHAPE, CLASSES = (125, 8), 5  # as hand_signs
TASK = Task(tuple("abcde"), SHAPE, tuple(Channel(str(index)) for index in range(SHAPE[1])), rate_hz=244)
# Without the parts of our recipe that Keras's side does not have.
SETTINGS = CnnLstm.Settings(
    batch_size=64, dropout=0.25, gain_control=0, companding=0, average_weights=False, min_epoch_batches=1
)
LATER_EPOCHS = 4  # enough that the changeable cost of setting up hardly shows in the difference


def stock_network() -> keras.Model:
    layers = keras.layers

    def leaky(*before_dropout: keras.Layer) -> list[keras.Layer]:
        return [layers.LeakyReLU(0.1), *before_dropout, layers.Dropout(SETTINGS.dropout)]

    return keras.Sequential(
        [
            keras.Input(SHAPE),
            *(layers.Conv1D(32, 5, padding="same"), *leaky(layers.MaxPooling1D(2, padding="same"))),
            *(layers.Conv1D(64, 7, padding="same"), *leaky(layers.MaxPooling1D(2, padding="same"))),
            *(layers.Dense(50), *leaky()),
            layers.LSTM(30),
            *(layers.Dense(15), layers.LeakyReLU(0.1)),
            layers.Dense(CLASSES, activation="softmax"),
        ]
    )


def first_and_later(train: Callable[[int], None]) -> tuple[float, float]:
    """Seconds for a run of one epoch, set-up included, and for each further epoch of a longer run."""
    began = time.perf_counter()
    train(1)
    between = time.perf_counter()
    train(1 + LATER_EPOCHS)
    first = between - began
    return first, (time.perf_counter() - between - first) / LATER_EPOCHS


def main(count: int = 4096, runs: int = 3) -> None:
    rng = np.random.default_rng(0)
    windows, labels = rng.standard_normal((count, *SHAPE), np.float32), rng.integers(CLASSES, size=count)
    assert stock_network().count_params() == CnnLstm(SETTINGS, TASK).build().count_params()

    def theirs(epochs: int) -> None:
        network = stock_network()
        network.compile("adam", "sparse_categorical_crossentropy", metrics=["accuracy"])
        network.fit(windows, labels, batch_size=SETTINGS.batch_size, epochs=epochs, verbose=0)

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "windows.npy"
        np.save(path, windows)

        def ours(epochs: int) -> None:
            examples = Examples(np.load(path, mmap_mode="r"), labels, labels, labels, labels)
            CnnLstm(SETTINGS.model_copy(update={"epochs": epochs}), TASK).fit(examples, None)

        ours(1)  # the first run in a process pays for loading kernels
        # The sides take turns, so that a busy moment slows both.
        times = [(*first_and_later(ours), *first_and_later(theirs)) for _ in range(runs)]
    our_first, our_later, their_first, their_later = map(statistics.median, zip(*times, strict=True))
    work, against = f"`cnn_lstm`, {count:,} windows", "`model.fit` in memory"
    print_header()
    print_row(f"{work}, first epoch with set-up", our_first, against, their_first)
    print_row(f"{work}, a later epoch", our_later, against, their_later)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
