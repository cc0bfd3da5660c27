"""Following patches from step to step."""
