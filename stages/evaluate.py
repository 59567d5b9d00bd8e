"""Predict the test windows, score, report, and log to MLflow."""

from _launch import launch

launch("evaluate")
