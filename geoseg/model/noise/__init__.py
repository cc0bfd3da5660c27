"""What the samples hold beside their regions, measured from the data alone."""
