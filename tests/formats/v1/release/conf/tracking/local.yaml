# null is MLFLOW_TRACKING_URI, or else mlflow.db in output_dir.
uri: null
experiment: shotctl
