"""Finding motifs that nobody has labelled."""
