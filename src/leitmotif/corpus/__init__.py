"""Recordings with their labels, splits, and the generated corpus."""
