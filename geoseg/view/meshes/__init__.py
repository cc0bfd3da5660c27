"""Pictures of results on a mesh."""
