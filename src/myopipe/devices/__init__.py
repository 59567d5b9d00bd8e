"""Live signals, as chunks of samples."""
