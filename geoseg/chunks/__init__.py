"""What a run in chunks needs besides the engine: the plan, the sample, the files in between, and dask."""
