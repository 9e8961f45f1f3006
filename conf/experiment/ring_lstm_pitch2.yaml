# @package _global_
# Krause et al. (2021), Figure 7.
defaults:
  - override /data: ring
  - override /split: performance
  - override /augment: pitch2
  - override /model: lstm
