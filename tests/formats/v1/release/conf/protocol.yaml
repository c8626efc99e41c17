# How train and evaluate compare allocators.
defaults:
  - subset: heldout_operational
  - estimator: auto
  - sampler: native
  - angles: fast
  - noise: none
  - tracking: local
  - compute: local
  - _self_

cutoff: 8
depth: 1

# One cap for every problem; null calibrates each problem's own.
cap: null
calibration:
  trials: 60
  target: 0.95
  min_cap: 64
  max_cap: 4096
  bisections: 3

# Multiples of the cap at which Uniform's own curve is measured; [] skips it.
curve_scales: [0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0]
