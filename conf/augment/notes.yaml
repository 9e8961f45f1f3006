# For note maps, which `model=judged` reads. `timbre` changes their balance and doubles notes at the octave.
defaults: [none, _self_]
tempo: 1.1
rubato: 0.12
pitch: 7
timbre: 0.8
mix: 0.6
scramble: 0.05
thin: 0.6
holes: 0.3
sequence: 0.6
