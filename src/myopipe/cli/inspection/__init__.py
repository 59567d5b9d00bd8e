"""What `myopipe inspect` finds and shows."""
