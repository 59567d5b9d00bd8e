"""A project's folder: its paths, its creation, its plugins and its studies."""
