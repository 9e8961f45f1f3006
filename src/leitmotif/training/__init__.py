"""Fitting a network with Lightning, and exporting it."""
