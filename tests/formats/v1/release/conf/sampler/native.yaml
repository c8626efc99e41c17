name: native
_target_: shotctl.NativeSampler
threads: 1
