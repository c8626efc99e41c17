# @package _global_
# train: the paper's four allocators.
hydra:
  sweeper:
    params:
      allocator: uniform,heuristic,residual,direct
      seed: range(5)
