"""`myopipe record`: prompting for movements, and writing each repetition as a file."""
