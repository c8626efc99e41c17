# @package _global_
# evaluate: allocators on deeper circuits.
defaults:
  - override /pool: small
trials: 100
calibration:
  min_cap: 16
  max_cap: 16384
hydra:
  sweeper:
    params:
      depth: 1,2,3
      allocator: heuristic,residual,frugal
