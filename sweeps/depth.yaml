# @package _global_
# evaluate: allocators on deeper circuits.
defaults:
  - override /pool: small
trials: 100
calibration:
  max_cap: 16384
hydra:
  sweeper:
    params:
      depth: 1,2,3
      allocator: heuristic,residual,frugal
