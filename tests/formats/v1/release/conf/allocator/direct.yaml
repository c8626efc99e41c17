# Learns the share of the cap itself.
name: direct
# score or ratio
z_gap: score
# null is 16 shots, or 32 above 16 variables.
probe: null
