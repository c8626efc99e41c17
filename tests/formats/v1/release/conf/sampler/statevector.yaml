name: statevector
_target_: shotctl.quantum.backends.statevector
