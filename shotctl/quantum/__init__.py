"""Import paths that released config files and stored runs name as their `_target_`."""
