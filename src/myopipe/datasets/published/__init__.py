"""One file a published dataset."""
