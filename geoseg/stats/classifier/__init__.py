"""Classes learnt from examples: a small ensemble of classifiers, stored as plain arrays."""
