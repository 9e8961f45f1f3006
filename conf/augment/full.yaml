tempo: 1.3
rubato: 0.15
pitch: 8
timbre: 1.0
mix: 0.25
