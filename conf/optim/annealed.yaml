# A run of planned length, whose rate falls to zero. trainer.max_steps replaces the plan; other limits shorten it.
name: muon
lr: 0.004
weight_decay: 0.05
positive_weight: 3.0
batch_size: 16
patience: 1000
passes: 14  # over the training excerpts
min_steps: 2400
clip: 0.0
kernels: false
