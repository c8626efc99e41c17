name: aer
_target_: shotctl.quantum.backends.aer
method: automatic
threads: 1
