"""Private home of the names that `geoseg` exports."""
