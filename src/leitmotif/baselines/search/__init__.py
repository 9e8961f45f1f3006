"""Finding a theme in recordings."""
