defaults:
  - preset: full
  - tracking: local
  - compute: local
  - common
  - _self_

# Three more are slow, and run only when named: shots_buy, snapshot, and learning, which retrains.
studies: [paper, ablations, frugal, neural, single_cap, families, noise, depth, width, deep, uneven_noise]
# Sets every study.
seed: 0

hydra:
  job:
    name: reproduce
