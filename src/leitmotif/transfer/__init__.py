"""Aligning two performances, to carry labels and measure times from one to the other."""
