# @package _global_
# Krause et al. (2021), Table 4.
defaults:
  - override /data: ring
  - override /split: performance
  - override /augment: none
  - override /model: cnn
