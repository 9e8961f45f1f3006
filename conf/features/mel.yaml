# Log-mel bands from 27.5 Hz to 8 kHz (Kroher, section 6.4.2).
defaults: [cqt, _self_]
hop: 315
mel_bands: 80
estimate_tuning: false
