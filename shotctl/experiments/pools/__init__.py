"""Sets of problems with their optima: stored, read from files, or drawn and screened."""
