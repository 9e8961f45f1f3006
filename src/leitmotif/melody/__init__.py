"""Melodies that vary: transcribing, comparing, searching and distilling them (Kroher's thesis, chapters 2 to 4)."""
