seed: 0
excerpts:
  seconds: 3
  motif_free: 1.12
  min_per_epoch: 0
  max_per_epoch: null
themes:
  statements: 60
  min_statements: 600
  sure: 0.6
  unsure: 0.15
postprocess:
  median_seconds: 0.5
  exclusive: []
  threshold_slack: 0.03
data:
  layout: auto
split:
  name: auto
features:
  sample_rate: 22050
  hop: 512
  lowest_pitch: 24
  octaves: 7
  estimate_tuning: true
  level_seconds: 0.5
  mel_bands: 0
  backend: auto
augment:
  tempo: 1.3
  rubato: 0.15
  pitch: 8
  timbre: 0.6
  mix: 0.15
  scramble: 0.05
  scale: 0.0
  filter_db: 0.0
optim:
  name: muon
  lr: 0.02
  weight_decay: 0.05
  positive_weight: 3.0
  batch_size: 8
  patience: 1000
  passes: 14
  min_steps: 2400
trainer:
  accelerator: auto
  devices: 1
  nodes: 1
  precision: 32-true
  workers: null
  max_minutes: null
  max_epochs: null
  max_steps: 40
evaluation:
  cells_per_measure: 16
  tolerance: 16
model:
  name: invariant
  filters: 2
  channels: 2
  width: 6
