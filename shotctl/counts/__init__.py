"""What can be learnt from one circuit's counts: an answer, and how the device did."""
