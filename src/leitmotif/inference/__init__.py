"""Running exported models on recordings, with no torch."""
