"""Render windows as PNGs, and as the stack that image models train on."""

from _launch import launch

launch("spectrogram")
