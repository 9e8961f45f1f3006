# The same transform, scaled by the peak within half a second, so that accents and rests survive.
defaults: [cqt, _self_]
level_seconds: 0.5
