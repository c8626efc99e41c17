# @package _global_
# train: v3 against v4, on the same number of trials.
trials: 100
hydra:
  sweeper:
    params:
      lagrange: v3,v4
      seed: range(5)
