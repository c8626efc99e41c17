# Aer's matrix product states, for wide sparse problems.
name: mps
_target_: shotctl.quantum.backends.aer
method: matrix_product_state
max_bond_dimension: null
threads: 1
