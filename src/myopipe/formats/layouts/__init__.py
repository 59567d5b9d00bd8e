"""Layouts inside a file: which axis, column or name holds trials, channels and labels."""
