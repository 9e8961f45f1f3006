defaults:
  - _self_
  - data: auto
  - split: auto
  - features: cqt
  - augment: none
  - optim: paper
  - trainer: default
  - evaluation: paper
  - model: judged
  - experiment: null

seed: 0

excerpts:
  seconds: 10.0
  motif_free: 1.12     # for each instance; the paper has 4,000 beside 3,569
  min_per_epoch: 1024  # a small corpus is repeated, so that validation does not outweigh training
  max_per_epoch: null
  spacing: 0.0         # an instance within this share of an excerpt after another gets none of its own
  balance: 0.0         # from 0, each instance is heard equally often, to 1, each motif is

themes:                # for --themes
  statements: 24       # planted for each theme
  min_statements: 600
  sure: 0.5            # in a file of --audio that holds the theme, its matches become labels from this score on
  unsure: 0.02         # its other matches there, down to this score, count neither for nor against

postprocess:
  median_seconds: 0.5
  exclusive: []         # groups of labels of which only the most active may sound, like [[a, b]]
  threshold_slack: 0.0  # take the middle of the thresholds whose validation F is within this of the best

online:        # for features.backend=online: changes to the sound itself
  noise: 0.3   # share of excerpts that get noise, up to 10 dB below the music
  room: 0.3    # share that get up to 2 s of reverberation
  band: 0.2    # share that lose bass and treble, as on an old disc
  detune: 15.0 # largest change of tuning, in cents
