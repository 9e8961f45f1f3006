# Kroher, section 6.4.4. All layers scale with the width.
name: patch_cnn
width: 32
