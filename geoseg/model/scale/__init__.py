"""The choice of the scale."""
