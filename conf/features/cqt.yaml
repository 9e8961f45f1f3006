sample_rate: 22050
hop: 512
lowest_pitch: 24  # C1
octaves: 7
estimate_tuning: true
level_seconds: 0.0  # each frame over its own maximum
backend: auto     # nnaudio on a GPU, numpy elsewhere
