"""Ising problems: building, reading, contracting and solving them exactly."""
