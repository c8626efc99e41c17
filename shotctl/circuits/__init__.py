"""QAOA circuits: their angles, their noise and their simulation."""
