# @package _global_
# train: b0 against b1.
hydra:
  sweeper:
    params:
      base: b0,b1
      seed: range(5)
