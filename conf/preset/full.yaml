max_nodes: 25
# null takes every problem of a pool.
max_problems: null
trials: 60
frugal_trials: 200
training_seeds: 5
# Multiplies the length of every training run.
episode_share: 1.0
