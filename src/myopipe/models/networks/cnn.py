"""Two convolutions, then dense layers at each step."""

from typing import TYPE_CHECKING

from myopipe.models.network import Network, SmallNetworkSettings

if TYPE_CHECKING:
    import keras


class Cnn(Network):
    """Small convolutional network on the signal."""

    citation = "Velásquez Rendón, 2023"
    Settings = SmallNetworkSettings

    def build(self) -> "keras.Model":
        from myopipe.models.keras_parts import layers
        from myopipe.models.keras_parts.blocks import chain, leaky_convolutions, leaky_dense

        dropout = self.settings.dropout
        return chain(
            self.task.input_shape,
            *leaky_convolutions(dropout),
            *leaky_dense(50, dropout),
            *leaky_dense(15, dropout),
            layers.Flatten(),
            self.output_layer(),
        )
