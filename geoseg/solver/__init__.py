"""Private: the energy on a surface, the initial labelling, and the loop that moves the curves."""
