name: heldout_operational
problems: heldout
min_uniform_success: 0.9
matched: false
