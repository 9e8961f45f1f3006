name: adam
lr: 0.002
weight_decay: 0.0
positive_weight: 1.0  # of a sounding motif in the loss
batch_size: 32        # on each device
patience: 30          # epochs without a lower validation loss
passes: null          # null: a constant rate until patience runs out
min_steps: 1
clip: 0.0             # largest norm of a gradient; 0 is no limit
kernels: false        # whether muon also takes the weights of convolutions
