"""Maps of results on the globe."""
