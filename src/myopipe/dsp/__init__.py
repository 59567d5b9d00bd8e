"""Cleaning, windows, bursts and spectrograms."""
