"""Fit the chosen model for each fold, and the model to keep."""

from _launch import launch

launch("train")
