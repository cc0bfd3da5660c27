"""The fit and the tasks of a batch, and where they run."""
