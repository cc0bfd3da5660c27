"""Private: the energy, the start, the loop and the restoration."""
