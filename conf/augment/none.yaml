tempo: 0.0  # 0.2 plays up to 1.2 times as fast or as slow
pitch: 0    # largest shift in semitones
