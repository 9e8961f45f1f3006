"""The shape of note maps, which the search, the networks and their augmentation share."""

LOWEST, PITCHES = 29, 72
HEARD_RANGE = "F1 to E7"
SOUNDING, ONSET, LEADING = range(3)
LAYERS = 3
