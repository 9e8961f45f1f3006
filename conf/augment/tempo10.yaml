defaults: [none, _self_]
tempo: 0.1
