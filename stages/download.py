"""Obtain the dataset, and record what was got."""

from _launch import launch

launch("download")
