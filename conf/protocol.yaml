# How train and evaluate compare allocators.
defaults:
  - subset: heldout_operational
  - estimator: auto
  - sampler: native
  - angles: fast
  - rule: paper
  - circuit: qaoa
  - noise: none
  - tracking: local
  - compute: local
  - _self_

# The variables left to the exact solver.
cutoff: 8
# The circuit's layers.
depth: 1
# Eliminations of the allocator and its controls. Uniform, the baseline, makes one.
restarts: 1
# Whether their answers are polished. Uniform's never are.
polish: false
# Whether their restarts' answers are recombined, with no further shots.
recombine: false
# For a constrained model, the strength of the penalty that guides the circuit. null is mild, and varies over restarts.
penalty: null
# For a constrained model, the time limit of each feasibility check.
feasibility_seconds: 10.0
# true prints what the experiment would spend on a device, and runs nothing.
plan: false

# One cap for every problem. null calibrates each problem's own, and is 1024 above 32 nodes.
cap: null
# With cap=null, the cap of an allocator that saves device time.
time_cap: 4096
calibration:
  # Trials at each cap that calibration tries.
  trials: 60
  # The share of them that must succeed.
  target: 0.95
  # Where the search starts.
  min_cap: 64
  # Where it gives up.
  max_cap: 4096
  # How often the last bracket is halved.
  bisections: 3

# Multiples of the cap at which Uniform's own curve is measured; [] skips it.
curve_scales: [0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0]
