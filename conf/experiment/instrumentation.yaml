# @package _global_
# Kroher, section 6.4. With other label names, set postprocess.exclusive to suit.
defaults:
  - override /split: performance  # each artist is a performance folder
  - override /features: mel
  - override /augment: spectral
  - override /model: patch_cnn

excerpts:
  seconds: 4.0
  min_per_epoch: 512
optim:
  lr: 0.001
  batch_size: 8
  patience: 5
trainer:
  max_epochs: 100
evaluation:
  tolerance: 1
postprocess:
  exclusive: [[vocals, strummed, picked]]
