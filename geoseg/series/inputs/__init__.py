"""The steps of a series, and how each is read."""
