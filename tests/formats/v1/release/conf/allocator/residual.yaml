# Learns an offset from the Heuristic's share of the cap.
name: residual
# score or ratio
z_gap: score
# null is 16 shots, or 32 above 16 variables.
probe: null
