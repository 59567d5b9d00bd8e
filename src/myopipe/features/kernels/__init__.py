"""The machinery under the features' definitions: batches, compilation and shared transforms."""
