"""MLflow: its store, its runs, and the policies that they hold."""
