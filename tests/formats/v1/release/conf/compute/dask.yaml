name: dask
address: ???
# The bound on all workers' caches together.
cache_mb: 2048
