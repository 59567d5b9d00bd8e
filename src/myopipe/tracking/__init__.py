"""Runs in MLflow: storing, ranking and showing them."""
