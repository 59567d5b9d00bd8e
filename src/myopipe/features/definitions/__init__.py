"""The built-in features, one file a family. Importing a file puts its features in the catalogue."""

from myopipe.features.definitions import (  # noqa: F401
    amplitude,
    autoregressive,
    differences,
    entropy,
    kinematic,
    profile,
    spatial,
    spectral,
    tdpsd,
    wavelet,
)
