# Runs every study in about a minute. Its figures mean nothing.
max_nodes: 15
max_problems: 3
trials: 8
frugal_trials: 8
further_trials: 8
training_seeds: 2
episode_share: 0.04
