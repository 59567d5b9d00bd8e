"""myopipe's models, features and protocols for scikit-learn. X is (windows, samples, channels)."""

from myopipe.library.estimators import EmgClassifier, EmgFeatures, EmgRegressor
from myopipe.library.splitter import ProtocolSplitter

__all__ = ["EmgClassifier", "EmgFeatures", "EmgRegressor", "ProtocolSplitter"]
