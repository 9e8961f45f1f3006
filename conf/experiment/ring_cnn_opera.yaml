# @package _global_
# Krause et al. (2021), section 5.
defaults:
  - override /data: ring
  - override /split: opera
  - override /augment: none
  - override /model: cnn
