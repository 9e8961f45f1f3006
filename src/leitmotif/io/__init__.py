"""Audio, annotation and note files."""
