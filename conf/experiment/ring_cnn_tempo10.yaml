# @package _global_
# Krause et al. (2021), Figure 6.
defaults:
  - override /data: ring
  - override /split: performance
  - override /augment: tempo10
  - override /model: cnn
