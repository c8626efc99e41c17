# Keeps evidence from step to step. This is outside the paper's protocol.
name: carry
_target_: shotctl.CarryOver
use_weights: true
