"""Pools, calibration, trials, metrics and their storage."""
