# Changes to the CQT, as in the paper.
tempo: []    # % of the tempo
pitch: []    # semitones
replace: []  # motif frames by uniform noise: start, middle, end or all
shuffle: []  # motif frames in time: the same parts
# Changes to the audio.
vocoder: []  # % of the tempo
detune: []   # cents, by playback speed
noise: []    # signal-to-noise ratio in dB
reverb: []   # seconds to fall by 60 dB
band: []     # LOW-HIGH in Hz
