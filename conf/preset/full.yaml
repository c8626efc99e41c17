max_nodes: 25
# null takes every problem of a pool.
max_problems: null
trials: 60
frugal_trials: 200
# For the families, noise and depth.
further_trials: 100
training_seeds: 5
# Multiplies the length of every training run.
episode_share: 1.0
# For what shots buy, and for the wide pool and the device's snapshot.
deep_trials: 20
wide_trials: 3
max_wide_nodes: 150
