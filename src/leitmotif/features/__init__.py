"""The constant-Q transform, tuning, and the cache that holds their results."""
