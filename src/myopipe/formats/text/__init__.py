"""The one parser of text tables."""
