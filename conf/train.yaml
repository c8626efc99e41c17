defaults:
  - protocol
  - pool: quick
  - allocator: residual
  - lagrange: v3
  - common
  - _self_

# The problems that the paper's agents train on: b0, b1, or many.
base: b0

# Sets training alone, so that runs of different seeds share calibrations and baselines.
seed: 0
# Sets calibration and the evaluation's trials.
evaluation_seed: 0
# Trials for each policy and problem in the evaluation.
trials: ${lagrange.evaluation_trials}

# The paper's agents, residual and direct.
agent:
  # The step size of a Q-value's update.
  learning_rate: 0.15
  # The weight of the next step's value.
  discount: 0.97
  # Exploration starts at 1, and is multiplied by this after each episode.
  epsilon_decay: 0.995
  # The floor on exploration.
  epsilon_min: 0.02
  # A step's reward is minus this times its share of the cap.
  shot_cost: 1.0
  # Episodes between checkpoints.
  validate_every: 50
  # Trials at each checkpoint.
  validation_trials: 120

# The learner of allocator=neural.
neural:
  # The widths of the hidden layers.
  hidden: [32, 32]
  # Small problems explored in each episode.
  runs_per_episode: 4
  # The share of episodes that also explore a wide problem.
  wide_share: 0.12
  # How often a step takes a random number of shots.
  exploration: 0.15
  # After every so many episodes the network is fitted to all steps so far, and validated.
  fit_every: 200
  # Updates in each fit.
  gradient_steps: 1000
  # Stored steps in each update.
  batch_size: 192
  # Adam's first step size, which then falls.
  learning_rate: 0.004
  # Adam's decoupled weight decay.
  weight_decay: 0.15
  # The weight of the policy's entropy. With much less, a rare choice dies out before it is learned.
  temperature: 0.04
  # The weight of the next step's value.
  discount: 0.9
  # Validation problems, as a share of the episodes.
  validation_share: 0.2
  # step blames the merge that lost a run; run blames all of its steps alike.
  credit: step
  # each holds the constraint on success in each condition; one holds it on average.
  multipliers: each
  # The success to hold in a condition, where that is not lagrange.target.
  targets: {depth_1: 0.96, depth_2_3: 0.997, depth_2_3_noisy: 0.997, depth_4_5: 0.99, depth_4_5_noisy: 0.99, hard: 0.98, no_model: 0.97, wide: 0.8, wide_deep: 0.93}
  # false hides the problem's weights from the network.
  use_weights: true
  # false hides from it how well the shots fit the model.
  use_fit: true

# What allocator=neural trains on: by default, fresh problems from all graph families.
stream:
  # The fewest and the most nodes of a small problem.
  sizes: [12, 18]
  # The same for a wide one.
  wide_sizes: [24, 120]
  # The least and the largest cap.
  caps: [128, 8192]
  # The relative frequency of depth 1, 2 and so on. A generated wide problem gets at most 2.
  depths: [0.4, 0.2, 0.28, 0.05, 0.07]
  # The share of runs with noise. For half of those it is uneven.
  noisy_share: 0.4
  # The largest errors.
  noise: {readout_01: 0.02, readout_10: 0.05, gate: 0.04, spread: 1.0, lean: 0.8}
  # The estimator's device_error under the most uneven noise.
  device_error: 0.25
  # The share of small deep runs whose problem is one that exact depth-1 correlations fail.
  hard_share: 0.2
  # The share of deep runs without the model, as on a circuit of your own.
  no_model_share: 0.2
  # Your own problems in place of the families: a folder of problem files, or a stored pool.
  pool: null
  # A number repeats that many problems; null never repeats one.
  problems: null

hydra:
  job:
    name: train
