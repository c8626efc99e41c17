# @package _global_
# train: the adaptive lambda against lambda = 0.
hydra:
  sweeper:
    params:
      lagrange: v3,none
      seed: range(5)
