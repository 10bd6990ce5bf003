"""Private: checks of arguments, and running the core on arrays, chunks and Dask arrays."""
