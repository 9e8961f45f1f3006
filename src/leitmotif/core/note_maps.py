"""The shape of note maps, which every front end gives, and the search, the networks and their augmentation read.

Maps are uint8 (frames, LAYERS, PITCHES): 255 times the square root of a probability.
"""

LOWEST, PITCHES = 29, 72
"""The MIDI pitch of the first row, and the number of semitones."""
HEARD_RANGE = "F1 to E7"
SOUNDING, ONSET, LEADING = range(3)
LAYERS = 3
RATE = 22050 / 1024
"""Frames a second."""
