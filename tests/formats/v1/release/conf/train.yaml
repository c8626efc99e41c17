defaults:
  - protocol
  - pool: quick
  - allocator: residual
  - lagrange: v3
  - common
  - _self_

# b0, b1, or many
base: b0

# Sets training alone, so that runs of different seeds share calibrations and baselines.
seed: 0
evaluation_seed: 0
trials: ${lagrange.evaluation_trials}

agent:
  learning_rate: 0.15
  discount: 0.97
  epsilon_decay: 0.995
  epsilon_min: 0.02
  shot_cost: 1.0
  validate_every: 50
  validation_trials: 120

hydra:
  job:
    name: train
