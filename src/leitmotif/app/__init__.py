"""`app` and `share`: a folder of recordings in the browser."""
