"""What the networks of the theme search learn from."""
