"""Constrained Double Q-learning of an allocator."""
