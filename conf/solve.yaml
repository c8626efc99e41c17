defaults:
  - allocator: neural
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
# Which problem to solve, counting from 1, if the file holds several.
instance: null

# A trained policy: runs:/<run id>, a file, or a shipped one's name. null is one that ships.
policy: null
cap: 1024
budget: null
cutoff: 8
depth: 1
seed: 0
# Differing eliminations that share their jobs; the best answer is kept.
restarts: 1
# Flips single spins of the answer until none helps.
polish: false
# Prints what a short simulated annealing finds, beside the answer.
anneal: true
# A file for a picture of the cut and of where the shots went: .png, .svg or .pdf.
picture: null
json: false
# true prints the jobs, shots and device time to expect, and submits nothing.
plan: false

# false sets aside the rounds that the same command has measured, and measures anew.
resume: true

hydra:
  job:
    name: solve
