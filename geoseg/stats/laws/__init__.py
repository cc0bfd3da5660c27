"""The law of the values in each region."""
