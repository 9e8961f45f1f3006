"""The motifs that the recordings of an album share, found with no query and no labels."""
