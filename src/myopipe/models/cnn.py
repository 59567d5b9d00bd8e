"""Two convolutions, then dense layers at each step."""

from typing import TYPE_CHECKING

from pydantic import PositiveFloat, PositiveInt

from myopipe.models.network import Dropout, Network, NetworkSettings, Schedule

if TYPE_CHECKING:
    import keras


class Cnn(Network):
    """Small convolutional network on the signal."""

    citation = "Velásquez Rendón, 2023"

    class Settings(NetworkSettings):
        epochs: PositiveInt = 16
        batch_size: PositiveInt = 64
        learning_rate: PositiveFloat = 3e-3
        schedule: Schedule = "delayed_cosine"
        patience: PositiveInt | None = 12  # most is gained late, as the rate falls
        dropout: Dropout = 0.25

    def build(self) -> "keras.Model":
        from myopipe.models.deep.blocks import chain, leaky_convolutions, leaky_dense
        from myopipe.models.deep.layers import layers

        dropout = self.settings.dropout
        return chain(
            self.task.input_shape,
            *leaky_convolutions(dropout),
            *leaky_dense(50, dropout),
            *leaky_dense(15, dropout),
            layers.Flatten(),
            self.softmax(),
        )
