cells_per_measure: 16  # B
tolerance: 16          # K, in cells; 1 is none
