# Krause et al. (2021), Table 2.
name: lstm
width: 128
layers: 3
