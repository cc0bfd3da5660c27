"""Labelled examples: reading them, finding their samples, and learning the classes from them."""
