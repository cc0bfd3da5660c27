"""Private: maps, pictures of meshes and the report."""
