"""The fit, the tasks and the summary of a batch, and where they run."""
