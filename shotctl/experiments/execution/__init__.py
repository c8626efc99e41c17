"""Running tasks in parallel, and keeping what they finish."""
