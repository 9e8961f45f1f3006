"""Augmentations for training, and probes for testing."""
