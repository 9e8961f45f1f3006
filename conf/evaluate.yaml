defaults:
  - _self_
  - data: auto
  - split: auto
  - evaluation: paper

part: test  # train, val, test or all
