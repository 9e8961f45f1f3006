# @package _global_
# What `model=module:Class` selects. Any `model.KEY=VALUE` goes to that class.
defaults:
  - override /features: levelled
  - override /augment: full
  - override /optim: annealed

model:
  name: null

optim:
  name: adam
  lr: 0.002
