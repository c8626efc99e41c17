# The paper's standard regime.
name: v3
lambda_0: 2.0
lambda_max: 80.0
step_size: 1.0
warmup: 100
fail_penalty: 0.0
episodes: 1200
evaluation_trials: 60
target: 0.95
ema_rate: 0.1
update_every: 1
