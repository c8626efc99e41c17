"""The elimination loop, and the evidence on which it decides."""
