# The same with a learned correction, from depth 2 to 5 and up to 500 spins. It takes no shots.
name: bp_corrected
_target_: shotctl.samplers.bp.CorrectedModel
