"""The base of every Keras model. TensorFlow is imported only to fit, load or predict."""

from abc import abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from myopipe.config.section import NonNegative, Section
from myopipe.errors import MyopipeError
from myopipe.models.base import Examples, Model

if TYPE_CHECKING:
    import keras

    from myopipe.models.keras_parts.classifier import Classifier

Dropout = Annotated[float, Field(ge=0, lt=1)]
Optimizer = Literal["adam", "nadam", "ranger"]
Loss = Literal["cross_entropy", "focal"]
Monitor = Literal["f1", "loss"]
Schedule = Literal["constant", "plateau", "delayed_cosine"]

WEIGHTS_FILE = "weights.npz"


class Augmentation(Section):
    """Random changes to training windows."""

    noise: bool = False
    snr_db: tuple[float, float] = (1.0, 30.0)
    gain: Annotated[float, Field(ge=0, lt=1)] = 0.0  # each EMG channel is scaled by 1 ± up to this
    rotation: NonNegative = 0.0  # a ring of electrodes is turned by up to this many places


class NetworkSettings(Section):
    """The settings of the training loop. A network adds its own, and may change these defaults."""

    epochs: PositiveInt = 30
    batch_size: PositiveInt = 32
    learning_rate: PositiveFloat = 1e-3
    optimizer: Optimizer = "adam"
    loss: Loss = "cross_entropy"
    gamma: NonNegative = 3.0
    schedule: Schedule = "plateau"
    plateau_epochs: PositiveInt = 3
    flat_epochs: Annotated[int, Field(ge=0)] = 5
    min_learning_rate: NonNegative = 1e-5
    patience: PositiveInt | None = 8
    # Overconfidence on a new repetition raises the loss long before the predictions stop improving.
    monitor: Monitor = "f1"
    class_weights: bool = True
    augmentation: Augmentation = Augmentation()
    steps_per_execution: PositiveInt = 16
    bfloat16: bool = False


class SmallNetworkSettings(NetworkSettings):
    """Shared by cnn, lstm and cnn_lstm, so that they are compared on equal terms."""

    epochs: PositiveInt = 16
    batch_size: PositiveInt = 64
    learning_rate: PositiveFloat = 3e-3
    schedule: Schedule = "delayed_cosine"
    patience: PositiveInt | None = 12  # most is gained late, as the rate falls
    dropout: Dropout = 0.25


class Network(Model):
    """A subclass gives its `Settings` and `build`; training, saving and export come from here."""

    input: ClassVar[Literal["features", "windows", "images"]] = "windows"
    Settings: ClassVar[type[Section]] = NetworkSettings
    stops_early = True
    classifier_: "Classifier"

    @abstractmethod
    def build(self) -> "keras.Model":
        """A new model, from a normalised batch of `task.input_shape` to each class's probability."""

    def softmax(self) -> "keras.Layer":
        """For `build`: the last layer, in float32 even when the others train in bfloat16."""
        from myopipe.models.keras_parts import keras

        return keras.layers.Dense(len(self.task.classes), activation="softmax", dtype="float32")

    def fit(self, train: Examples, validation: Examples | None, checkpoints: Path | None = None) -> None:
        if self.input != "windows" and self.settings.augmentation != Augmentation():
            raise MyopipeError(
                f"augmentation changes windows of signal, and this network takes {self.input}. Turn it off."
            )
        from myopipe.models.keras_parts.training import fit

        self.classifier_, self.history_ = fit(self, train, validation, checkpoints)

    def predict_proba(self, inputs: np.ndarray) -> np.ndarray:
        return self.classifier_.predict(inputs)

    def save(self, folder: Path) -> None:
        self.classifier_.save(folder / WEIGHTS_FILE)

    def load(self, folder: Path) -> None:
        from myopipe.models.keras_parts.classifier import Classifier

        self.classifier_ = Classifier(self)
        self.classifier_.load(folder / WEIGHTS_FILE)

    def to_onnx(self) -> bytes:
        from myopipe.models.keras_parts.export import to_onnx

        return to_onnx(self.classifier_)
