# @package _global_
# train: the two readings of the z-gap.
hydra:
  sweeper:
    params:
      allocator.z_gap: score,ratio
      seed: range(5)
