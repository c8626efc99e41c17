# A real device, through your saved account.
name: ibm
_target_: shotctl.samplers.qiskit.backends.ibm
backend: ???
