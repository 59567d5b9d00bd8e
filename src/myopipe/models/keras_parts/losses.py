"""The losses, one value per window."""

from myopipe.models.keras_parts import tf


def focal_loss(probabilities: tf.Tensor, labels: tf.Tensor, gamma: float, smoothing: float = 0.0) -> tf.Tensor:
    """The focal loss (Lin et al., 2017) of each window, as (windows,).

    Args:
        probabilities: (windows, classes).
        labels: (windows,) class codes.
        gamma: How much less the windows that are already right count. With 0 this is cross-entropy.
        smoothing: The share of each label that is spread evenly over the classes (Szegedy et al., 2016).
    """
    own = _focal(tf.reduce_sum(probabilities * tf.one_hot(labels, probabilities.shape[-1]), axis=-1), gamma)
    if not smoothing:
        return own
    return (1 - smoothing) * own + smoothing * tf.reduce_mean(_focal(probabilities, gamma), axis=-1)


def _focal(right: tf.Tensor, gamma: float) -> tf.Tensor:
    # Clipping at the usual 1e-7 would take the gradient away from the worst mistakes.
    cross_entropy = -tf.math.log(right + 1e-30)
    return cross_entropy * tf.maximum(1 - right, 1e-7) ** gamma if gamma else cross_entropy
