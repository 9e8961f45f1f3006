"""`detect` and `listen`: a trained model or a catalogue, run on recordings."""
