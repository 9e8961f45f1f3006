# @package _global_
# It hears through the theme search's note maps, so `features` does not apply.
defaults:
  - override /augment: notes
  - override /optim: annealed

model:
  name: judged
  channels: 32  # at each pitch class
  width: 96     # after the key is pooled away

postprocess:
  threshold_slack: 0.03
