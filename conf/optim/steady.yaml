# For the paper's networks, in a fraction of their time. Without a limit on its gradient, the LSTM often unlearns.
defaults: [annealed, _self_]
positive_weight: 1.0
clip: 0.15
kernels: true
