defaults:
  - tracking: local
  - common
  - _self_

# As for solve, the plain first argument.
file: ${oc.env:SHOTCTL_PROBLEM_FILE,null}
# As for solve.
format: null
# As for solve.
encoding: null
# As for solve.
repeats: null
# As for solve.
instance: null

# An IBM device, such as ibm_fez. Its offline snapshot is used.
backend: ???
# true fetches that device's present calibration, through your saved account.
live: false
# The numbers of layers to try.
depths: [1, 2, 3]
# Any of neural, uniform, frugal and heuristic.
allocators: [neural, uniform]
# As for solve.
cap: 1024
# As for solve.
budget: null
# As for solve.
cutoff: 8
# As for solve.
restarts: 1
# As for solve.
polish: false
# As for solve.
recombine: false
# For a constrained model, the strength of the penalty that guides the circuit. null is mild, and varies over restarts.
penalty: null
# For a constrained model, the time limit of each feasibility check.
feasibility_seconds: 10.0
# Whether a qubit decays while it waits for others. Aer's model of a device leaves that out.
decay_in_waits: true
# The simulated runs behind each row.
trials: 8
# Sets every trial.
seed: 0
# Worker processes; -1 is one a core.
n_jobs: 1

hydra:
  job:
    name: rehearse
