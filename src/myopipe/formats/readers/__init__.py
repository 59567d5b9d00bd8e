"""One file a format: a path in, a table of columns out."""
