"""Networks from feature frames to logits: one for each motif, and a last one for "no motif"."""
