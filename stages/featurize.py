"""Compute features, and fit each fold's scaler and PCA."""

from _launch import launch

launch("featurize")
