# The fewest that give a verdict.
defaults: [none, _self_]
tempo: [50, 200]
pitch: [-5, 1]
shuffle: [all]
