"""One map from a whole series."""
