"""Two maps of regions, laid over each other."""
