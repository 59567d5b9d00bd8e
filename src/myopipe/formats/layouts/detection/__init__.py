"""Working out the `variables` and `axes` settings from a file's names, shapes and numbers, or asking for them."""
