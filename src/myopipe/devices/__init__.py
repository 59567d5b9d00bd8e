"""One file a source of live signal. Each has a function `open_source(recipe, rate_hz, …)` that gives a `Source`."""
