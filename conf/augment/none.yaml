tempo: 0.0   # 0.2 plays up to 1.2 times as fast or as slow
rubato: 0.0  # spread of the log tempo within an excerpt
pitch: 0     # largest shift in semitones
timbre: 0.0  # strength of added overtones, echo, equaliser and noise
mix: 0.0     # share of excerpts that get another one, played backwards, beneath them
scramble: 0.0  # share of excerpts whose motifs are cut into slices and reordered, as decoys
scale: 0.0     # for mel features: largest change of all frequencies; 0.2 is 20%
filter_db: 0.0 # for mel features: largest gain of a random bell-shaped filter
thin: 0.0      # for note maps: share of excerpts in which all but the melody grows softer
holes: 0.0     # for note maps: share of excerpts that lose up to two seconds
sequence: 0.0  # for note maps: share of excerpts that move to another step of their scale, at times in the minor;
               # none with up to 8 statements of the typical motif, in full with 20 to 60, and a third from 90
written: 0.0   # for note maps: share of excerpts that keep their key, whatever `pitch` and `sequence` say
wash: 0.0      # for note maps: share of excerpts whose harmony is held and blurred, as by a full orchestra
