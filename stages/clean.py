"""Read and audit every file; handle outliers; filter and denoise."""

from _launch import launch

launch("clean")
