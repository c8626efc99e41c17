# Only what differs from the standard regime.
name: brief
episodes: 40
warmup: 5
