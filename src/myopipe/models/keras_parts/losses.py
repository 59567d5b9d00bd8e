"""The losses, one value per window."""

from myopipe.models.keras_parts import tf


def focal_loss(probabilities: tf.Tensor, labels: tf.Tensor, gamma: float) -> tf.Tensor:
    """The focal loss (Lin et al., 2017) of each window, as (windows,).

    Args:
        probabilities: (windows, classes).
        labels: (windows,) class codes.
        gamma: How much less the windows that are already right count. With 0 this is cross-entropy.
    """
    right = tf.reduce_sum(probabilities * tf.one_hot(labels, probabilities.shape[-1]), axis=-1)
    # Clipping at the usual 1e-7 would take the gradient away from the worst mistakes.
    cross_entropy = -tf.math.log(right + 1e-30)
    return cross_entropy * tf.maximum(1 - right, 1e-7) ** gamma if gamma else cross_entropy
