"""Adapting a fitted model to a new person or a new wearing."""
