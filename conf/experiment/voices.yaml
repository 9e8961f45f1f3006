# @package _global_
# For labels that name a sound, such as those of `singers`. The default model hears only notes.
defaults:
  - override /features: mel
  - override /augment: spectral
  - override /model: patch_cnn

excerpts:
  seconds: 4.0
  min_per_epoch: 512
augment:
  scale: 0.05  # more would turn one voice into another
optim:
  lr: 0.001
  batch_size: 8
  patience: 5
trainer:
  max_epochs: 100
