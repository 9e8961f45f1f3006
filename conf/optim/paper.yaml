lr: 0.002
batch_size: 32  # on each device
patience: 30    # epochs without a lower validation loss
clip: 0.0       # largest gradient norm; 0 is no clipping
