"""What neighbouring dates say of a step: its regions, and its values in gaps."""
