# Fits the measured correlations to the weights around each edge. It is blind to the circuit.
name: regression
_target_: shotctl.Regression
# The share by which a device's errors differ from edge to edge. More shots do not remove it.
device_error: 0.0
