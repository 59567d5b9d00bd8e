"""Cut sliding windows or bursts."""

from _launch import launch

launch("segment")
