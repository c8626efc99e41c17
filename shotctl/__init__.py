"""Shot allocation for recursive QAOA."""
