name: aer
_target_: shotctl.samplers.qiskit.backends.aer
method: automatic
threads: 1
