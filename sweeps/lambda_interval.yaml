# @package _global_
# train: episodes between updates of lambda.
hydra:
  sweeper:
    params:
      lagrange.update_every: 1,10,50
      seed: range(5)
