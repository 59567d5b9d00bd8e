"""Features of windows of a signal. Importing this loads NumPy alone; numba and pandas wait until used."""

from myopipe.features.catalogue import register
from myopipe.features.sliding import extract

__all__ = ["extract", "register"]
