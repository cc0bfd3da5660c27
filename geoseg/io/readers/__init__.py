"""Old paths of names that have moved to `io.formats` and `io.decoding`."""
