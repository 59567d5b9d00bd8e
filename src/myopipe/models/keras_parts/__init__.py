"""Everything that needs TensorFlow. Take `tf`, `keras` and `layers` from here, where they are set up."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

__all__ = ["keras", "layers", "silenced", "tf"]


@contextmanager
def silenced() -> Iterator[None]:
    """Drop the notes that TensorFlow's C++ writes to standard error whatever its log level."""
    if os.environ.get("TF_CPP_MIN_LOG_LEVEL") != "3" or sys.stderr is None:  # or the user asked for them
        yield
        return
    sys.stderr.flush()
    original = os.dup(2)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(original, 2)
        os.close(original)


os.environ["KERAS_BACKEND"] = "tensorflow"
# TensorFlow leaves oneDNN off without AVX-512, though its convolutions are faster there too.
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "1")

with silenced():
    import keras
    import tensorflow as tf
    from keras import layers

    for gpu in tf.config.list_physical_devices("GPU"):
        with suppress(RuntimeError):  # too late if the caller has already used it
            tf.config.experimental.set_memory_growth(gpu, True)  # so that queued experiments can share it
