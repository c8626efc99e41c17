from shotctl.samplers.qiskit.backends import aer, fake, ibm, statevector  # noqa: F401
