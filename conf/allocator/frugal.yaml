name: frugal
_target_: shotctl.Frugal
