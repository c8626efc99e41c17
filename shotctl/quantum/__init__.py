"""QAOA circuits: their angles, their exact correlations and their samplers."""
