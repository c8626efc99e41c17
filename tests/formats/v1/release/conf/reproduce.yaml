defaults:
  - preset: full
  - tracking: local
  - compute: local
  - common
  - _self_

studies: [paper, ablations, frugal, single_cap, families, noise, depth]
seed: 0

hydra:
  job:
    name: reproduce
