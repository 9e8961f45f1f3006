# What the default model grows to with a large corpus, or with model.memory above 0. Settings that you give are kept.
model:
  width: 128
  memory: 256
  coarse: true
augment:
  tempo: 0.25
  timbre: 0.6
  mix: 0.5
  scramble: 0.0
  thin: 0.2
  holes: 0.1
  written: 0.85
  wash: 0.5
excerpts:
  seconds: 20.0
  motif_free: 0.6
  spacing: 0.4
  balance: 0.5
optim:
  lr: 0.005
  positive_weight: 1.5
  passes: 40
