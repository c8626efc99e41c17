"""Training: the paper's Q-tables, Neural's network, and the correction of the model."""
