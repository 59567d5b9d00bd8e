"""Obtaining a published dataset's files."""
