# Qubits of unequal quality, fitted to shots from ibm_torino by benchmarks/uneven_noise.py.
readout_01: 0.01
readout_10: 0.03
gate: 0.048
spread: 0.43
lean: 0.58
