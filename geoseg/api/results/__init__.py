"""What `segment` and `segment_mesh` return."""
