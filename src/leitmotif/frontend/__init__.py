"""From sound to note maps, by a versioned description."""
