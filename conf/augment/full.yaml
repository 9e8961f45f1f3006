defaults: [none, _self_]
tempo: 1.3
rubato: 0.15
pitch: 8
timbre: 0.6
mix: 0.15
scramble: 0.05
