"""Scores to sound: made-up ensembles, their rooms, and whole corpora of their performances."""
