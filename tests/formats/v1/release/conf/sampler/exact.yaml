# No shot noise, and no shots spent.
name: exact
_target_: shotctl.quantum.samplers.ExactCorrelations
