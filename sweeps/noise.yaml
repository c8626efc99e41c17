# @package _global_
# evaluate: allocators under growing gate noise, on top of readout error.
defaults:
  - override /pool: small
  - override /noise: readout
trials: 100
calibration:
  min_cap: 16
  max_cap: 16384
hydra:
  sweeper:
    params:
      noise.gate: 0.0,0.01,0.03
      allocator: heuristic,residual,frugal
