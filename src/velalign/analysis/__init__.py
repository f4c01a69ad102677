"""Statistics of simulated data: arrays in, results out."""
