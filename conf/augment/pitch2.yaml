defaults: [none, _self_]
pitch: 2
