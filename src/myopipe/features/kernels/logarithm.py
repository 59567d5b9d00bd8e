"""A logarithm in vector instructions. NumPy has one for float64 only on processors with AVX-512."""

import math

import numpy as np

from myopipe.support.compiling import kernel

_ROOT_OF_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH_SERIES = 2 / np.arange(19, 0, -2)


def log(values: np.ndarray) -> np.ndarray:
    """Natural logarithm of float64 values, which must be positive and not subnormal."""
    out = np.empty(values.shape)
    _log(values.ravel().view(np.int64), out.ravel())
    return out


@kernel
def _log(bits: np.ndarray, out: np.ndarray) -> None:
    """log(m × 2ᵉ) = 2 atanh((m - 1) / (m + 1)) + e log 2, with m from √½ to √2, where the series is short."""
    for i in range(len(bits)):
        exponent = (bits[i] - _ROOT_OF_HALF_BITS) >> 52
        mantissa = np.int64(bits[i] - (exponent << 52)).view(np.float64)
        s = (mantissa - 1) / (mantissa + 1)
        series = 0.0
        for k in range(len(_ATANH_SERIES)):
            series = series * (s * s) + _ATANH_SERIES[k]
        out[i] = s * series + np.int32(exponent) * math.log(2)
