"""Running the chunks of a protocol on threads, processes or a Dask cluster."""
