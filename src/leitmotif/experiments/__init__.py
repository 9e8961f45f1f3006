"""What Hydra configures: training, evaluation and sweeps."""
