"""Measuring circuits on any Qiskit V2 sampler."""
