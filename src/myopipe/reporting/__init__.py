"""Plots, the HTML report and MLflow."""
