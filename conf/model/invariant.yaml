# @package _global_
defaults:
  - override /features: levelled
  - override /augment: full
  - override /optim: annealed

model:
  name: invariant
  filters: 8    # note detectors at each pitch
  channels: 32  # at each pitch class
  width: 96     # after the key is pooled away

postprocess:
  threshold_slack: 0.03
