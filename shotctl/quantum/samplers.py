from shotctl.samplers.exact import ExactCorrelations  # noqa: F401
