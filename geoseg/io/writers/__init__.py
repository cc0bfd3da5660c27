"""One writer a file, and the folder that they write into."""
