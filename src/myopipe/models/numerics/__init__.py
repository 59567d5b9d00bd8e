"""What the models written in NumPy share."""
