"""Rules that decide how many shots a step gets."""
