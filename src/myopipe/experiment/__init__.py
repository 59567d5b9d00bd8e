"""The method, with no paths. The stages keep each step's outcome in files, and `run` keeps it in memory."""
