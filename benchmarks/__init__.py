"""Commands that measure geoseg. Run each with `python -m benchmarks.NAME`."""
