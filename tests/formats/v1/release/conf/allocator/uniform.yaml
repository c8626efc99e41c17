name: uniform
_target_: shotctl.Uniform
fraction: 1.0
