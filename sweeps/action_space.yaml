# @package _global_
# train: residual against direct actions.
hydra:
  sweeper:
    params:
      allocator: residual,direct
      seed: range(5)
