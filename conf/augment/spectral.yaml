# Kroher, section 6.4.3. Needs features=mel.
defaults: [none, _self_]
tempo: 0.2
scale: 0.2
filter_db: 10.0
