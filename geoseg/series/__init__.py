"""Private: batches on dask, recipes and tracking."""
