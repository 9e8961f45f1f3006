defaults:
  - evaluate
  - _self_
  - probes: standard

seed: 0
bootstrap: 2000  # resamples of the recordings
