# @package _global_
# It hears through the theme search's note maps, so `features` does not apply.
defaults:
  - override /augment: notes
  - override /optim: annealed

model:
  name: judged
  channels: 32  # at each pitch class
  width: 96     # after the key is pooled away
  memory: 0     # width of a memory of the work; a large corpus gets one, with all of conf/large.yaml
  coarse: false # read which pitch classes stand out, in steps twice as long: more context for less time

postprocess:
  threshold_slack: 0.03
