"""Methods that need no training: label transfer by alignment, and theme search."""
