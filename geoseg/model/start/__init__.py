"""The labels and values that the curves start from."""
