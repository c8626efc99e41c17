"""From trials to metrics, summaries and stored results."""
