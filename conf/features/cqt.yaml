sample_rate: 22050
hop: 512
lowest_pitch: 24  # C1
octaves: 7
estimate_tuning: true
level_seconds: 0.0  # each frame over its own maximum
mel_bands: 0        # more than 0 gives log-mel bands in place of the CQT
backend: auto     # nnaudio on a GPU, numpy elsewhere; or online, which transforms each batch
