"""Private: one reader or writer a file."""
