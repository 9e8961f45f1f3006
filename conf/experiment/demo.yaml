# @package _global_
# A short run of the default model, for `make demo`.
trainer:
  max_steps: 700
  max_minutes: 3
