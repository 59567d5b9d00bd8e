"""Bringing files, DataFrames and live rows into the channels and units that a model was trained on."""
