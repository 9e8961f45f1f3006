defaults:
  - _self_
  - data: auto
  - split: auto
  - features: cqt
  - augment: none
  - optim: paper
  - trainer: default
  - evaluation: paper
  - model: lstm
  - experiment: null

seed: 0

excerpts:
  seconds: 10.0
  motif_free: 1.12     # for each instance; the paper has 4,000 beside 3,569
  min_per_epoch: 1024  # a small corpus is repeated, so that validation does not outweigh training
  max_per_epoch: null

postprocess:
  median_seconds: 0.5
