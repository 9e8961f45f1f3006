# What old and live recordings do.
defaults: [none, _self_]
detune: [-50, -25, 25, 50]
noise: [20, 10, 0]
reverb: [1, 3]
band: [100-5000, 250-2500]
