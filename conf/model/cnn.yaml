# Krause et al. (2021), Table 3. Layers alternate between this width and half of it.
name: cnn
width: 128
