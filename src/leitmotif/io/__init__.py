"""Files. `audio`, `labels` and `scores` each read and write one kind; the modules here serve them all."""
