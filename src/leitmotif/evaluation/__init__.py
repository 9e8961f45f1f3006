"""Scoring events on the measure axis, and choosing thresholds."""
