"""A user's own folder: its patterns and layouts, and guessing them."""
