"""One file a model that learns from features without a network."""
