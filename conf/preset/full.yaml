# The sizes behind the published results.

# Larger problems are left out.
max_nodes: 25
# The same for the wide pool.
max_wide_nodes: 150
# null takes every problem of a pool.
max_problems: null
# Trials for each policy and problem, where no other number applies.
trials: 60
# For the studies frugal, neural and learning.
frugal_trials: 200
# For the studies families, noise, depth and deep.
further_trials: 100
# For what shots buy.
deep_trials: 30
# For the wide pool and the device's snapshot.
wide_trials: 3
# Trainings of each variant.
training_seeds: 5
# Multiplies the length of every training run.
episode_share: 1.0
