"""Protocols, metrics, statistics and the data audit."""
