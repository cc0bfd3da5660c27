"""From a Dataset as any format stores it to one field: its place, its time and its values."""
