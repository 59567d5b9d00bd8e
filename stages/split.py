"""Assign windows to folds."""

from _launch import launch

launch("split")
