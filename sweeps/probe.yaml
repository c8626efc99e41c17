# @package _global_
# train: the probe's shots.
hydra:
  sweeper:
    params:
      allocator.probe: 8,16,32,64
      seed: range(5)
