"""Models over bits with linear constraints, and what keeps their answers feasible."""
