defaults:
  - protocol
  - pool: quick
  - allocator: residual
  - common
  - _self_

# For allocator=residual or direct: runs:/<run id>, a file, b0, b1, or a list. null is [b0, b1].
policy: null
seed: 0
trials: 60

hydra:
  job:
    name: evaluate
