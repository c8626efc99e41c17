name: frugal
_target_: shotctl.Frugal
# 1 makes one job a step, which is what saves time on a device.
max_rounds: 3
# Above 1 buys success with shots, and below 1 the reverse.
effort: 1.0
