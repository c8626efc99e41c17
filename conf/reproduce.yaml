defaults:
  - preset: full
  - tracking: local
  - compute: local
  - common
  - _self_

# These run only when named: frugal, single_cap, families, shots_buy, snapshot and learning.
studies: [paper, ablations, neural, noise, depth, width, deep, uneven_noise]
# Sets every study.
seed: 0

hydra:
  job:
    name: reproduce
