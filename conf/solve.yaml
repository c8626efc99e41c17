defaults:
  - allocator: neural
  - estimator: auto
  - sampler: native
  - angles: fast
  - rule: paper
  - circuit: qaoa
  - noise: none
  # Only to look up policy=runs:/<run id>; solve logs nothing.
  - tracking: local
  - common
  - _self_

# The plain first argument. It comes this way because overrides cannot spell every file name.
file: ${oc.env:SHOTCTL_PROBLEM_FILE,null}
# The file's format. null tells it by the content.
format: null
# The file's text encoding. null detects it.
encoding: null
# What to do with an edge that the file lists more than once.
repeats: null
# Which problem to solve, counting from 1, if the file holds several.
instance: null

# A JSON file of one circuit's counts, from which to finish with no further shots.
counts: null
# qiskit if the last character of the counts' keys is the first node, and left if the first is.
bit_order: qiskit
# How many shots lie behind counts that are probabilities. null takes the file's word, or guesses.
shots: null

# A trained policy: runs:/<run id>, a file, or a shipped one's name. null is one that ships.
policy: null
# The most shots of one step.
cap: 1024
# The most shots of the whole run.
budget: null
# The variables that are left to the exact solver.
cutoff: 8
# The circuit's number of layers.
depth: 1
# Sets the shots and the breaking of ties.
seed: 0
# Differing eliminations that share their jobs; the best answer is kept.
restarts: 1
# Flips single spins of the answer until none helps.
polish: false
# Contracts what the restarts' answers agree on and solves the rest, with no further shots.
recombine: false
# For a constrained model, the strength of the penalty that guides the circuit. null is mild, and varies over restarts.
penalty: null
# For a constrained model, the time limit of each feasibility check.
feasibility_seconds: 10.0
# Prints the proven optimum beside the answer, or if that is out of reach, annealing's best.
anneal: true
# Also prints what the same run gives with no shots, on a classical model's correlations.
control: true
# A file for a picture of the cut and of where the shots went, or of a diagnosis of counts: .png, .svg or .pdf.
picture: null
# true prints one JSON object on stdout, and all else on stderr.
json: false
# true prints the jobs, shots and device time to expect, and submits nothing.
plan: false

# false sets aside the rounds that the same command has measured, and measures anew.
resume: true

hydra:
  job:
    name: solve
