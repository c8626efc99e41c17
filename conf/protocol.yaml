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
# For the allocator and its controls. Uniform, the baseline, always makes one unpolished run.
restarts: 1
polish: false

# One cap for every problem. null calibrates each problem's own, and is 1024 above 32 nodes.
cap: null
# With cap=null, the cap of an allocator that saves device time.
time_cap: 4096
calibration:
  trials: 60
  target: 0.95
  min_cap: 64
  max_cap: 4096
  bisections: 3

# Multiples of the cap at which Uniform's own curve is measured; [] skips it.
curve_scales: [0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0]
