"""Mesh files: one reader or writer a module. `open` is the way in."""
