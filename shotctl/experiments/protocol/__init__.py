"""The paper's protocol: calibrate a cap, train, then compare allocators under that cap."""
