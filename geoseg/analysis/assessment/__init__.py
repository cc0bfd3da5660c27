"""Reference samples: their design, and what their labels say of a map."""
