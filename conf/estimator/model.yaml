# From depth 2 to 5, the corrected model and the shots together; elsewhere, regression. Neural's own.
name: model
_target_: shotctl.ModelBased
# As for regression, wherever that is used.
device_error: 0.0
