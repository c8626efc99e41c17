defaults:
  - allocator: frugal
  - estimator: auto
  - sampler: native
  - angles: fast
  - noise: none
  # Only to look up policy=runs:/<run id>; solve logs nothing.
  - tracking: local
  - common
  - _self_

# The plain first argument. It comes this way because overrides cannot spell every file name.
file: ${oc.env:SHOTCTL_PROBLEM_FILE,null}
format: null
encoding: null
repeats: null

# For allocator=residual or direct: runs:/<run id>, a file, b0 or b1. null is b1.
policy: null
cap: 1024
budget: null
cutoff: 8
depth: 1
seed: 0
json: false

# false sets aside the rounds that the same command has measured, and measures anew.
resume: true

hydra:
  job:
    name: solve
