"""Two convolutions shorten the window, and an LSTM reads the result."""

from typing import TYPE_CHECKING

from pydantic import PositiveFloat, PositiveInt

from myopipe.models.network import Dropout, Network, NetworkSettings, Schedule

if TYPE_CHECKING:
    import keras


class CnnLstm(Network):
    """Convolutions, then a recurrent layer, on the signal."""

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
        from myopipe.models.deep.layers import FusedLstm

        dropout = self.settings.dropout
        return chain(
            self.task.input_shape,
            *leaky_convolutions(dropout),
            *leaky_dense(50, dropout),
            FusedLstm(30),
            *leaky_dense(15, dropout=0),
            self.softmax(),
        )
