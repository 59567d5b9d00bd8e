"""Check params.yaml, and tell each stage what it depends on."""

from _launch import launch

launch("configure")
